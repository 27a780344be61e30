// Great-circle distances: several trigonometric calls.
#include "../corpus.h"

static void kernel(int n, double *d, const double *lat, const double *lon) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double p = sin((lat[i] - 0.7) / 2), q = sin((lon[i] - 0.1) / 2);
    d[i] = 2 * asin(sqrt(p * p + 0.76 * cos(lat[i]) * q * q));
  }
}

static void measure(int n) {
  void *d = doubles(n);
  void *lat = doubles(n);
  void *lon = doubles(n);
  REPEAT kernel(n, d, lat, lon);
}

int main(void) { sweep(measure, 1600, 1200000); }
