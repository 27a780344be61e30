// A copy that strides on one side.
#include "../corpus.h"

static void kernel(int n, float out[n][n], float in[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) out[i][j] = in[j][i];
}

static void measure(int n) {
  void *out = floats(n * n);
  void *in = floats(n * n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 320, 3000); }
