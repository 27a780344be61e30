// Normalises an array of three-vectors.
#include "../corpus.h"

static void kernel(int n, double out[n][3], double in[n][3]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double length = sqrt(in[i][0] * in[i][0] + in[i][1] * in[i][1] + in[i][2] * in[i][2]);
    for (int d = 0; d < 3; d++) out[i][d] = in[i][d] / length;
  }
}

static void measure(int n) {
  void *out = doubles(3 * n);
  void *in = doubles(3 * n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 6000, 1500000); }
