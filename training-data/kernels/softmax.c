// Three passes over each row, one with an exponential.
#include "../corpus.h"

static void kernel(int n, float out[n][n], float in[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float top = in[i][0], sum = 0;
    for (int j = 0; j < n; j++) top = in[i][j] > top ? in[i][j] : top;
    for (int j = 0; j < n; j++) sum += out[i][j] = expf(in[i][j] - top);
    for (int j = 0; j < n; j++) out[i][j] /= sum;
  }
}

static void measure(int n) {
  void *out = floats(n * n);
  void *in = floats(n * n);
  REPEAT kernel(n, out, in);
}

int main(void) { sweep(measure, 68, 2200); }
