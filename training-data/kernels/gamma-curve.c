// A power of each element.
#include "../corpus.h"

static void kernel(int n, float *y, const float *x, const float *power) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) y[i] = powf(x[i], power[0]);
}

static void measure(int n) {
  void *y = floats(n);
  void *x = floats(n);
  void *power = floats(1);
  REPEAT kernel(n, y, x, power);
}

int main(void) { sweep(measure, 7000, 4000000); }
