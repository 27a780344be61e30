// A matrix times a transpose: both operands run along rows.
#include "../corpus.h"

static void kernel(int n, double c[n][n], double a[n][n], double b[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double sum = 0;
      for (int k = 0; k < n; k++) sum += a[i][k] * b[j][k];
      c[i][j] = sum;
    }
}

static void measure(int n) {
  void *c = doubles(n * n);
  void *a = doubles(n * n);
  void *b = doubles(n * n);
  REPEAT kernel(n, c, a, b);
}

int main(void) { sweep(measure, 38, 600); }
