// A rank-one update.
#include "../corpus.h"

static void kernel(int n, double a[n][n], const double *u, const double *v) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) a[i][j] += u[i] * v[j];
}

static void measure(int n) {
  void *a = doubles(n * n);
  void *u = doubles(n);
  void *v = doubles(n);
  REPEAT kernel(n, a, u, v);
}

int main(void) { sweep(measure, 190, 3000); }
