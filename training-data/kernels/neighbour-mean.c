// Averages over eight listed neighbours.
#include "../corpus.h"

static void kernel(int n, float *out, const float *in, int neighbour[n][8]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float sum = 0;
    for (int k = 0; k < 8; k++) sum += in[neighbour[i][k]];
    out[i] = sum / 8;
  }
}

static void measure(int n) {
  void *out = floats(n);
  void *in = floats(n);
  void *neighbour = ints(8 * n, n);
  REPEAT kernel(n, out, in, neighbour);
}

int main(void) { sweep(measure, 8000, 1000000); }
