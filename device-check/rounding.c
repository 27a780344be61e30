/* Division, square roots and subnormal numbers in single precision, which many GPUs round otherwise. */
enum { N = 500009 };
static float x[N], y[N], result[3][N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++) x[i] = noise(i), y[i] = noise(~i) + 0.01f;
}

static void compute(void) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    result[0][i] = x[i] / y[i];
    result[1][i] = sqrtf(x[i]);
    result[2][i] = x[i] * 1e-35f * y[i];
  }
}
