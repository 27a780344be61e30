// A polynomial of degree 63 at each point.
#include "../corpus.h"

static void kernel(int n, double *y, const double *x, const double *c) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double sum = 0;
    for (int d = 0; d < 64; d++) sum = sum * x[i] + c[d];
    y[i] = sum;
  }
}

static void measure(int n) {
  void *y = doubles(n);
  void *x = doubles(n);
  void *c = doubles(64);
  REPEAT kernel(n, y, x, c);
}

int main(void) { sweep(measure, 1000, 1000000); }
