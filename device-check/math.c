/* The device's math library, which may differ from the host's in the last bits. */
enum { N = 1000003 };
static float x[N], result[N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++) x[i] = 8 * noise(i);
}

static void compute(void) {
#pragma omp parallel for
  for (int i = 0; i < N; i++)
    result[i] = expf(-x[i]) + logf(1 + x[i]) + powf(x[i], 0.3f) + sinf(x[i]) * cosf(x[i]) + 1;
}
