// Sorts nine values in a private array.
#include "../corpus.h"

static void kernel(int n, float *out, const float *in) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float window[9];
    for (int k = 0; k < 9; k++) {
      int at = k;
      for (; at > 0 && window[at - 1] > in[i + k]; at--) window[at] = window[at - 1];
      window[at] = in[i + k];
    }
    out[i] = window[4];
  }
}

static void measure(int n) {
  void *out = floats(n);
  void *in = floats(n + 8);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 1000, 500000); }
