// A min-plus product of integer matrices.
#include "../corpus.h"

static void kernel(int n, int out[n][n], int d[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      int best = d[i][j];
      for (int k = 0; k < n; k++) best = d[i][k] + d[k][j] < best ? d[i][k] + d[k][j] : best;
      out[i][j] = best;
    }
}

static void measure(int n) {
  void *out = ints(n * n, 1);
  void *d = ints(n * n, 1000);
  REPEAT kernel(n, out, d);
}

int main(void) { sweep(measure, 32, 560); }
