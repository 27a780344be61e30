/* All pairs of bodies in double precision, which some GPUs lack and most run slowly. */
enum { N = 4001 };
static double x[N], y[N], result[N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++) x[i] = noise(i), y[i] = noise(~i);
}

static void compute(void) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    double potential = 0;
    for (int j = 0; j < N; j++) {
      double dx = x[j] - x[i], dy = y[j] - y[i];
      potential += 1 / sqrt(dx * dx + dy * dy + 1e-3);
    }
    result[i] = potential;
  }
}
