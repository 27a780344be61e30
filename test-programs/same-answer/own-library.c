// The program's own version of a library function is the one that runs.
// expect: offload
// flags: -fno-builtin
#include <math.h>
#include "../show.h"
static double a[64];
double cbrt(double x) { return x / 3; }

int main(void) {
#pragma omp parallel for
  for (int i = 0; i < 64; i++) a[i] = cbrt(i) + sqrt(i * i);
  SHOW(a, 64);
}
