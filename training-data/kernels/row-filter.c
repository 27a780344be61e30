// A recursive filter along each row.
#include "../corpus.h"

static void kernel(int n, float out[n][n], float in[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 1; j < n; j++) out[i][j] = 0.9f * out[i][j - 1] + 0.1f * in[i][j];
}

static void measure(int n) {
  void *out = floats(n * n);
  void *in = floats(n * n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 190, 3000); }
