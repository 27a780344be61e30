// A Jacobi sweep in two dimensions.
#include "../corpus.h"

static void kernel(int n, double out[n][n], double in[n][n]) {
#pragma omp parallel for
  for (int i = 1; i < n - 1; i++)
    for (int j = 1; j < n - 1; j++) out[i][j] = 0.25 * (in[i - 1][j] + in[i + 1][j] + in[i][j - 1] + in[i][j + 1]);
}

static void measure(int n) {
  void *out = doubles(n * n);
  void *in = doubles(n * n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 156, 2400); }
