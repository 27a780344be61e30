// Cube roots by Newton's method, until they settle.
#include "../corpus.h"

static void kernel(int n, double *root, const double *x) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double r = 4 * x[i];
    for (int step = 0; step < 30 && fabs(r * r * r - x[i]) > 1e-12; step++) r -= (r * r * r - x[i]) / (3 * r * r);
    root[i] = r;
  }
}

static void measure(int n) {
  void *root = doubles(n);
  void *x = doubles(n);
  REPEAT kernel(n, root, x);
}

int main(void) { sweep(measure, 1600, 1000000); }
