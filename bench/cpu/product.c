// Times the textbook matrix product, or with -DBLAS the library's, and prints the best time and a
// checksum. REAL is float or double.
#include "checksum.h"
#include <omp.h>
#include <stdlib.h>

#ifdef BLAS
#include <cblas.h>

static void product(int n, REAL c[n][n], REAL a[n][n], REAL b[n][n]) {
  _Generic(c[0][0], float: cblas_sgemm, double: cblas_dgemm)(
      CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a[0], n, b[0], n, 0, c[0], n);
}
#else
static void product(int n, REAL c[n][n], REAL a[n][n], REAL b[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      REAL sum = 0;
      for (int k = 0; k < n; k++) sum += a[i][k] * b[k][j];
      c[i][j] = sum;
    }
}
#endif

int main(int argc, char **argv) {
  int n = argc > 1 ? atoi(argv[1]) : 2000;
  REAL *a = malloc(n * n * sizeof *a), *b = malloc(n * n * sizeof *b), *c = malloc(n * n * sizeof *c);
  for (int i = 0; i < n * n; i++) a[i] = i % 7, b[i] = i % 11;
  double best = 1e9;
  for (int round = 0; round < 5; round++) {
    double start = omp_get_wtime();
    product(n, (void *)c, (void *)a, (void *)b);
    double seconds = omp_get_wtime() - start;
    if (seconds < best) best = seconds;
  }
  printf("%.6f\n", best);
  CHECKSUM(c, n * n);
}
