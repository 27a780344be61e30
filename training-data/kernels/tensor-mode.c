// Contracts the last index of a cube with a matrix.
#include "../corpus.h"

static void kernel(int n, double out[n][n][n], double a[n][n][n], double m[n][n]) {
#pragma omp parallel for
  for (int r = 0; r < n; r++)
    for (int q = 0; q < n; q++)
      for (int p = 0; p < n; p++) {
        double sum = 0;
        for (int s = 0; s < n; s++) sum += a[r][q][s] * m[s][p];
        out[r][q][p] = sum;
      }
}

static void measure(int n) {
  void *out = doubles(n * n * n);
  void *a = doubles(n * n * n);
  void *m = doubles(n * n);
  REPEAT kernel(n, out, a, m);
}

int main(void) { sweep(measure, 15, 120); }
