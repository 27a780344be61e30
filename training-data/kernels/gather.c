// Loads at random places.
#include "../corpus.h"

static void kernel(int n, double *out, const double *in, const int *from) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) out[i] = in[from[i]];
}

static void measure(int n) {
  void *out = doubles(n);
  void *in = doubles(n);
  void *from = ints(n, n);
  REPEAT kernel(n, out, in, from);
}

int main(void) { sweep(measure, 70000, 4000000); }
