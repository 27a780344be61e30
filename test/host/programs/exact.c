/* The function is stricter about floating point than the command line. */
#include <stdio.h>
#include <stdlib.h>

#ifdef __clang__
#pragma clang fp contract(off)
#else
#pragma GCC optimize("no-fast-math,fp-contract=off")
#endif

int main(int argc, char **argv) {
  int n = 20000, inexact = 0, lost = 0;
  double big = 1e20 * argc;
  double *a = malloc(4 * n * sizeof *a), *b = a + n, *fused = b + n, *reordered = fused + n;
  for (int i = 0; i < n; i++) a[i] = b[i] = 1.0 / (i + 2 + argc);
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    fused[i] = a[i] * a[i] - b[i] * b[i];
    reordered[i] = (a[i] + big) - big;
  }
  for (int i = 0; i < n; i++) {
    inexact += fused[i] != 0;
    lost += reordered[i] == 0;
  }
  printf("%d %d\n", inexact, lost);
  free(a);
}
