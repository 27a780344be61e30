// A matrix product in i, k, j order, on tables of row pointers.
#include "../checksum.h"
#include <stdlib.h>

static double **matrix(int n) {
  double **rows = malloc(n * sizeof *rows);
  for (int i = 0; i < n; i++) rows[i] = calloc(n, sizeof **rows);
  return rows;
}

int main(void) {
  int n = 2300;
  double **a = matrix(n), **b = matrix(n), **c = matrix(n);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) a[i][j] = (i + j) % 9, b[i][j] = (i ^ j) % 5;
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int k = 0; k < n; k++)
      for (int j = 0; j < n; j++) c[i][j] += a[i][k] * b[k][j];
  CHECKSUM(c[n / 3], n);
}
