// Interpolation from 256 stations, with a division for each.
#include "../corpus.h"

static void kernel(int n, float *out, const float *x, const float *y, const float *station) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float sum = 0, weights = 0;
    for (int s = 0; s < 256; s++) {
      float dx = x[i] - station[3 * s], dy = y[i] - station[3 * s + 1];
      float weight = 1 / (dx * dx + dy * dy + 1e-3f);
      sum += weight * station[3 * s + 2], weights += weight;
    }
    out[i] = sum / weights;
  }
}

static void measure(int n) {
  void *out = floats(n);
  void *x = floats(n);
  void *y = floats(n);
  void *station = floats(768);
  REPEAT kernel(n, out, x, y, station);
}

int main(void) { sweep(measure, 50, 150000); }
