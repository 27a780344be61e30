// Integrates a small system of equations for each parameter.
#include "../corpus.h"

static void kernel(int n, double *end, const double *damping) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double x = 1, v = 0;
    for (int step = 0; step < 300; step++) {
      v += 0.01 * (damping[i] * (1 - x * x) * v - x);
      x += 0.01 * v;
    }
    end[i] = x;
  }
}

static void measure(int n) {
  void *end = doubles(n);
  void *damping = doubles(n);
  REPEAT kernel(n, end, damping);
}

int main(void) { sweep(measure, 70, 60000); }
