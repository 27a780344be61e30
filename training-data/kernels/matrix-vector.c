// Row sums of products.
#include "../corpus.h"

static void kernel(int n, double *y, double a[n][n], const double *x) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double sum = 0;
    for (int j = 0; j < n; j++) sum += a[i][j] * x[j];
    y[i] = sum;
  }
}

static void measure(int n) {
  void *y = doubles(n);
  void *a = doubles(n * n);
  void *x = doubles(n);
  REPEAT kernel(n, y, a, x);
}

int main(void) { sweep(measure, 230, 3000); }
