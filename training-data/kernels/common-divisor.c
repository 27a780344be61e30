// Euclid's algorithm: integer division in a loop of unknown length.
#include "../corpus.h"

static void kernel(int n, int *out, const int *a, const int *b) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    int p = a[i], q = b[i];
    while (q > 0) {
      int rest = p % q;
      p = q, q = rest;
    }
    out[i] = p;
  }
}

static void measure(int n) {
  void *out = ints(n, 1);
  void *a = ints(n, 1 << 24);
  void *b = ints(n, 1 << 24);
  REPEAT kernel(n, out, a, b);
}

int main(void) { sweep(measure, 1800, 1000000); }
