// Loops in headers, and inside macros that hold more than the loop.
#include <stdio.h>
#include "lib/vectors.h" /* vectors */
#define FILL(a, n) \
  do { \
    _Pragma("omp parallel for") for (int q = 0; q < n; q++) a[q] = fabs(q - 3.0); \
    printf("%s %d\n", #a, __LINE__); \
  } while (0)
int main(void) {
  real x[9], y[9];
  FILL(x,
       9 /* all */); FILL(y, 9);
  FILL(y, 9);
  axpy(9, 2, x, y);
#pragma omp parallel for
  for (int i = 0; i < 9; i++) y[i] += __LINE__;
  printf("%g %d %ld %s:%d\n", y[8], sum_int(9), sum_long(10), __FILE__, __LINE__);
}
