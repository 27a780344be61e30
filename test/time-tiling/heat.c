// Sixteen steps of a five-point stencil, between two buffers that swap.
#include "show.h"
#include <stdlib.h>

int main(int argc, char **argv) {
  int n = argc > 2 ? atoi(argv[1]) : 64, steps = argc > 2 ? atoi(argv[2]) : 16;
  float *a = malloc(n * n * sizeof *a), *b = calloc(n * n, sizeof *b);
  for (int i = 0; i < n * n; i++) a[i] = i % 101;
  for (int t = 0; t < steps; t++) {
#pragma omp parallel for
    for (int i = 1; i < n - 1; i++)
      for (int j = 1; j < n - 1; j++)
        b[i * n + j] = 0.25f * (a[(i - 1) * n + j] + a[(i + 1) * n + j] + a[i * n + j - 1] + a[i * n + j + 1]);
    float *old = a;
    a = b;
    b = old;
  }
  SHOW(a, n * n);
  SHOW(b, n * n);
}
