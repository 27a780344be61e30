// The maximum norm of a difference.
#include "../corpus.h"

static float kernel(int n, const float *a, const float *b) {
  float total = 0;
#pragma omp parallel for reduction(max : total)
  for (int i = 0; i < n; i++) {
    float gap = fabsf(a[i] - b[i]);
    if (gap > total) total = gap;
  }
  return total;
}

volatile float result;

static void measure(int n) {
  void *a = floats(n);
  void *b = floats(n);
  REPEAT result = kernel(n, a, b);
}

int main(void) { sweep(measure, 40000, 6000000); }
