/* Two pointers to one array, which only the plain variants allow. */
enum { N = 1000003, STEPS = 20 };
static float result[N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++) result[i] = noise(i);
}

static void blend(float *to, const float *from) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) to[i] = 0.3f * to[i] + 0.6f * from[i];
}

static void compute(void) {
  for (int step = 0; step < STEPS; step++) blend(result, result);
}
