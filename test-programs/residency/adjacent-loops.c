// Pairs of adjacent loops. A comment marks the first of those that must run as one, and of those
// that must not.
// expect: offload
#include "../show.h"
#include <stdlib.h>

enum { N = 900, SIDE = 30 };
static double a[SIDE][SIDE], b[SIDE][SIDE];

static double update(double *r, const double *q, const double *w, double alpha, int n) {
  double rho = 0;
#pragma omp parallel for // sometimes fused
  for (int i = 0; i < n; i++) r[i] -= alpha * q[i];
#pragma omp parallel for reduction(+ : rho)
  for (int k = 0; k < n; k++) rho += r[k] * w[k];
  return rho;
}

int main(void) {
  double *x = calloc(N + 1, sizeof *x), *y = calloc(N + 1, sizeof *y), total = 0;
  for (int i = 0; i <= N; i++) x[i] = i % 7, y[i] = i % 5;
  printf("%.12g\n", update(x, y, y, 0.5, N));
  printf("%.12g\n", update(x, y, x + 1, 0.25, N));
#pragma omp parallel for // apart: the second reads a neighbour
  for (int i = 0; i < N; i++) x[i] += y[i];
#pragma omp parallel for
  for (int i = 0; i < N; i++) y[i] = x[i + 1];
  SHOW(y, N);
#pragma omp parallel for reduction(+ : total) // apart: the second needs the sum
  for (int i = 0; i < N; i++) total += x[i];
#pragma omp parallel for
  for (int i = 0; i < N; i++) x[i] /= total;
  SHOW(x, N);
#pragma omp parallel
  {
#pragma omp for // fused
    for (int i = 0; i < SIDE; i++)
      for (int j = 0; j < SIDE; j++) a[i][j] = y[i * SIDE + j] + j;
#pragma omp for nowait
    for (int i = 0; i < SIDE; i++)
      for (int j = 0; j < SIDE; j++) b[i][j] = 2 * a[i][j];
  }
#pragma omp parallel for // apart: the second reads ahead in the row
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE - 1; j++) a[i][j] += b[i][j];
#pragma omp parallel for
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE - 1; j++) b[i][j] = a[i][j + 1];
  SHOW(b[3], SIDE);
}
