// A matrix product in single precision, summed in memory.
#include "../corpus.h"

static void kernel(int n, float c[n][n], float a[n][n], float b[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      c[i][j] = 0;
      for (int k = 0; k < n; k++) c[i][j] += a[i][k] * b[k][j];
    }
}

static void measure(int n) {
  void *c = floats(n * n);
  void *a = floats(n * n);
  void *b = floats(n * n);
  REPEAT kernel(n, c, a, b);
}

int main(void) { sweep(measure, 34, 600); }
