// A scaled sum of two vectors, bound by memory.
#include "../corpus.h"

static void kernel(int n, double *a, const double *b, const double *c) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) a[i] = b[i] + 1.5 * c[i];
}

static void measure(int n) {
  void *a = doubles(n);
  void *b = doubles(n);
  void *c = doubles(n);
  REPEAT kernel(n, a, b, c);
}

int main(void) { sweep(measure, 40000, 4000000); }
