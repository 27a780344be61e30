// One pass of a Fourier transform on interleaved complex numbers.
#include "../corpus.h"

static void kernel(int n, double out[2 * n][2], double in[2 * n][2], double w[n][2]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double re = in[i][0] - in[i + n][0], im = in[i][1] - in[i + n][1];
    out[2 * i][0] = in[i][0] + in[i + n][0], out[2 * i][1] = in[i][1] + in[i + n][1];
    out[2 * i + 1][0] = w[i][0] * re - w[i][1] * im, out[2 * i + 1][1] = w[i][0] * im + w[i][1] * re;
  }
}

static void measure(int n) {
  void *out = doubles(4 * n);
  void *in = doubles(4 * n);
  void *w = doubles(2 * n);
  REPEAT kernel(n, out, in, w);
}

int main(void) { sweep(measure, 8000, 1000000); }
