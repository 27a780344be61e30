// A running sum down each column.
#include "../corpus.h"

static void kernel(int n, double out[n][n], double in[n][n]) {
#pragma omp parallel for
  for (int j = 0; j < n; j++)
    for (int i = 1; i < n; i++) out[i][j] = out[i - 1][j] + in[i][j];
}

static void measure(int n) {
  void *out = doubles(n * n);
  void *in = doubles(n * n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 230, 2200); }
