// A Gaussian of the distance to every sample.
#include "../corpus.h"

static void kernel(int n, double *density, const double *x) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double sum = 0;
    for (int j = 0; j < n; j++) sum += exp(-8 * (x[i] - x[j]) * (x[i] - x[j]));
    density[i] = sum;
  }
}

static void measure(int n) {
  void *density = doubles(n);
  void *x = doubles(n);
  REPEAT kernel(n, density, x);
}

int main(void) { sweep(measure, 72, 3600); }
