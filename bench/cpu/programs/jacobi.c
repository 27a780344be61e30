// Jacobi relaxation with a largest change, in one parallel region.
#include "../checksum.h"
#include <math.h>
#include <stdlib.h>

int main(void) {
  int n = 1000;
  double *old = calloc(n * n, sizeof *old), *new = calloc(n * n, sizeof *new), change = 0;
  for (int i = 0; i < n * n; i++) old[i] = new[i] = i % 37;
  for (int sweep = 0; sweep < 1500; sweep++) {
    change = 0;
#pragma omp parallel
#pragma omp for reduction(max : change)
    for (int i = 1; i < n - 1; i++)
      for (int j = 1; j < n - 1; j++) {
        int at = i * n + j;
        new[at] = 0.25 * (old[at - n] + old[at + n] + old[at - 1] + old[at + 1]);
        change = fmax(change, fabs(new[at] - old[at]));
      }
    double *swap = old;
    old = new, new = swap;
  }
  printf("%.9g\n", change);
  CHECKSUM(old, n * n);
}
