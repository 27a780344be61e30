// Products of a matrix and its transpose with vectors, as in a recurrent network.
#include "../checksum.h"
#include <math.h>
#include <stdlib.h>

int main(void) {
  int n = 1500;
  float *w = malloc(n * n * sizeof *w), *x = malloc(n * sizeof *x), *h = malloc(n * sizeof *h);
  for (int i = 0; i < n * n; i++) w[i] = (i % 23 + 1) / (9.0f * n);
  for (int i = 0; i < n; i++) x[i] = i % 5;
  for (int step = 0; step < 1000; step++) {
#pragma omp parallel for
    for (int i = 0; i < n; i++) {
      float sum = 0;
      for (int j = 0; j < n; j++) sum += w[i * n + j] * x[j];
      h[i] = sum / (1 + fabsf(sum));
    }
#pragma omp parallel for
    for (int j = 0; j < n; j++) {
      float sum = 0;
      for (int i = 0; i < n; i++) sum += w[i * n + j] * h[i];
      x[j] = sum;
    }
  }
  CHECKSUM(x, n);
}
