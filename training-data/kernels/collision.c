// A lattice cell with nine populations, stored together.
#include "../corpus.h"

static void kernel(int n, float f[n][9]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float density = 0, flow = 0;
    for (int q = 0; q < 9; q++) density += f[i][q], flow += (q % 3 - 1) * f[i][q];
    flow /= density;
    for (int q = 0; q < 9; q++) f[i][q] += 0.6f * (density / 9 * (1 + (q % 3 - 1) * flow) - f[i][q]);
  }
}

static void measure(int n) {
  void *f = floats(9 * n);
  REPEAT kernel(n, f);
}

int main(void) { sweep(measure, 1400, 1200000); }
