// One exponential for each element, in single precision.
#include "../corpus.h"

static void kernel(int n, float *y, const float *x) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) y[i] = 1 / (1 + expf(-x[i]));
}

static void measure(int n) {
  void *y = floats(n);
  void *x = floats(n);
  REPEAT kernel(n, y, x);
}

int main(void) { sweep(measure, 6000, 6000000); }
