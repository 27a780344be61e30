// Inverts many small matrices, with a division for each pivot.
#include "../corpus.h"

static void kernel(int n, double out[n][4][4], double in[n][4][4]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    for (int p = 0; p < 4; p++)
      for (int q = 0; q < 4; q++) out[i][p][q] = in[i][p][q] + (p == q ? 8 : 0);
    for (int p = 0; p < 4; p++) {
      double pivot = 1 / out[i][p][p];
      out[i][p][p] = 1;
      for (int q = 0; q < 4; q++) out[i][p][q] *= pivot;
      for (int r = 0; r < 4; r++) {
        if (r == p) continue;
        double factor = out[i][r][p];
        out[i][r][p] = 0;
        for (int q = 0; q < 4; q++) out[i][r][q] -= factor * out[i][p][q];
      }
    }
  }
}

static void measure(int n) {
  void *out = doubles(16 * n);
  void *in = doubles(16 * n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 400, 250000); }
