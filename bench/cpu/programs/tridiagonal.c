// Many tridiagonal systems, each solved forwards and backwards through a private array.
#include "../checksum.h"
#include <stdlib.h>

enum { SYSTEMS = 2000, LENGTH = 300 };
static double below[SYSTEMS][LENGTH], diagonal[SYSTEMS][LENGTH], x[SYSTEMS][LENGTH];

static void solve(const double *a, const double *b, double *d) {
  double factor[LENGTH];
  factor[0] = -1 / b[0], d[0] /= b[0];
  for (int j = 1; j < LENGTH; j++) {
    double pivot = b[j] - a[j] * factor[j - 1];
    factor[j] = -1 / pivot;
    d[j] = (d[j] - a[j] * d[j - 1]) / pivot;
  }
  for (int j = LENGTH - 2; j >= 0; j--) d[j] -= factor[j] * d[j + 1];
}

int main(void) {
  for (int s = 0; s < SYSTEMS; s++)
    for (int j = 0; j < LENGTH; j++)
      below[s][j] = -1 - j % 3 / 8.0, diagonal[s][j] = 1.99 - below[s][j], x[s][j] = (s + j) % 17;
  for (int step = 0; step < 600; step++) {
#pragma omp parallel for
    for (int s = 0; s < SYSTEMS; s++) solve(below[s], diagonal[s], x[s]);
  }
  CHECKSUM(x[7], LENGTH);
}
