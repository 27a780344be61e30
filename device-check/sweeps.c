/* Recurrences along rows and then columns, between which the arrays are transposed on the device. */
enum { N = 1000, PASSES = 8 };
static float weight[N][N], result[N][N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) result[i][j] = noise(i * N + j), weight[i][j] = noise(i - j) / 4;
}

static void compute(void) {
  for (int pass = 0; pass < PASSES; pass++) {
#pragma omp parallel for
    for (int i = 0; i < N; i++)
      for (int j = 1; j < N; j++) result[i][j] += result[i][j - 1] * weight[i][j];
  }
  for (int pass = 0; pass < PASSES; pass++) {
#pragma omp parallel for
    for (int j = 0; j < N; j++)
      for (int i = 1; i < N; i++) result[i][j] -= result[i - 1][j] * weight[i][j];
  }
}
