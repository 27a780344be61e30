/* Tiles with register blocking, at a size that fills no tile evenly. */
enum { N = 701 };
static float a[N][N], b[N][N], result[N][N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) a[i][j] = noise(i * N + j), b[i][j] = noise(~(i * N + j));
}

static void compute(void) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    for (int j = 0; j < N; j++) result[i][j] = 0;
    for (int k = 0; k < N; k++)
      for (int j = 0; j < N; j++) result[i][j] += a[i][k] * b[k][j];
  }
}
