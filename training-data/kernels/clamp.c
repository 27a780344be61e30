// A threshold with two branches.
#include "../corpus.h"

static void kernel(int n, float *out, const float *in) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    if (in[i] < 0.8f) out[i] = 0;
    else if (in[i] > 1.2f) out[i] = 1;
    else out[i] = (in[i] - 0.8f) * 2.5f;
  }
}

static void measure(int n) {
  void *out = floats(n);
  void *in = floats(n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 40000, 4000000); }
