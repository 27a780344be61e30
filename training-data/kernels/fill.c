// Stores, and nothing else.
#include "../corpus.h"

static void kernel(int n, float *a) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) a[i] = i * 0.5f;
}

static void measure(int n) {
  void *a = floats(n);
  REPEAT kernel(n, a);
}

int main(void) { sweep(measure, 80000, 12000000); }
