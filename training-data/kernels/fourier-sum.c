// A direct Fourier transform: a sine and a cosine in the inner loop.
#include "../corpus.h"

static void kernel(int n, float *power, const float *x) {
#pragma omp parallel for
  for (int f = 0; f < n; f++) {
    float re = 0, im = 0;
    for (int t = 0; t < n; t++) re += x[t] * cosf(0.0001f * f * t), im += x[t] * sinf(0.0001f * f * t);
    power[f] = re * re + im * im;
  }
}

static void measure(int n) {
  void *power = floats(n);
  void *x = floats(n);
  REPEAT kernel(n, power, x);
}

int main(void) { sweep(measure, 56, 2400); }
