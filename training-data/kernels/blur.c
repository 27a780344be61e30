// A 7 x 7 filter over an image.
#include "../corpus.h"

static void kernel(int n, float out[n][n], float in[n + 6][n + 6], float weight[7][7]) {
#pragma omp parallel for
  for (int y = 0; y < n; y++)
    for (int x = 0; x < n; x++) {
      float sum = 0;
      for (int p = 0; p < 7; p++)
        for (int q = 0; q < 7; q++) sum += weight[p][q] * in[y + p][x + q];
      out[y][x] = sum;
    }
}

static void measure(int n) {
  void *out = floats(n * n);
  void *in = floats((n + 6) * (n + 6));
  void *weight = floats(49);
  REPEAT kernel(n, out, in, weight);
}

int main(void) { sweep(measure, 33, 1800); }
