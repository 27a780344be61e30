// Solves one tridiagonal system for each row.
#include "../corpus.h"

static void kernel(int n, double x[n][n], double c[n][n], double d[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    for (int j = 1; j < n; j++) {
      double pivot = 1 / (4 - c[i][j - 1]);
      c[i][j] = pivot, x[i][j] = (d[i][j] + x[i][j - 1]) * pivot;
    }
    for (int j = n - 2; j > 0; j--) x[i][j] += c[i][j] * x[i][j + 1];
  }
}

static void measure(int n) {
  void *x = doubles(n * n);
  void *c = doubles(n * n);
  void *d = doubles(n * n);
  REPEAT kernel(n, x, c, d);
}

int main(void) { sweep(measure, 106, 1800); }
