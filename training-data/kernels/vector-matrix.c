// Column sums of products.
#include "../corpus.h"

static void kernel(int n, double *y, double a[n][n], const double *x) {
#pragma omp parallel for
  for (int j = 0; j < n; j++) {
    y[j] = 0;
    for (int i = 0; i < n; i++) y[j] += a[i][j] * x[i];
  }
}

static void measure(int n) {
  void *y = doubles(n);
  void *a = doubles(n * n);
  void *x = doubles(n);
  REPEAT kernel(n, y, a, x);
}

int main(void) { sweep(measure, 190, 3000); }
