// All shortest paths, by squaring a matrix in the (min, +) semiring.
#include "../checksum.h"
#include <stdlib.h>

static void square(size_t n, const int *from, int *to) {
#pragma omp parallel for collapse(2)
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < n; j++) {
      int best = from[i * n + j];
      for (size_t k = 0; k < n; k++) {
        int through = from[i * n + k] + from[k * n + j];
        if (through < best) best = through;
      }
      to[i * n + j] = best;
    }
}

int main(void) {
  int n = 900, *a = malloc(n * n * sizeof *a), *b = malloc(n * n * sizeof *b);
  for (int i = 0; i < n * n; i++) a[i] = 1 + i * 2654435761u % 9973;
  for (int round = 0; round < 4; round++) square(n, a, b), square(n, b, a);
  CHECKSUM(a, n * n);
}
