// A filter with 200 taps.
#include "../corpus.h"

static void kernel(int n, double *out, const double *in, const double *tap) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double sum = 0;
    for (int t = 0; t < 200; t++) sum += tap[t] * in[i + t];
    out[i] = sum;
  }
}

static void measure(int n) {
  void *out = doubles(n);
  void *in = doubles(n + 200);
  void *tap = doubles(200);
  REPEAT kernel(n, out, in, tap);
}

int main(void) { sweep(measure, 260, 600000); }
