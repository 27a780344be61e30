// A matrix product in the loop order that C compilers vectorise.
#include "../corpus.h"

static void kernel(int n, double c[n][n], double a[n][n], double b[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int k = 0; k < n; k++)
      for (int j = 0; j < n; j++) c[i][j] += a[i][k] * b[k][j];
}

static void measure(int n) {
  void *c = doubles(n * n);
  void *a = doubles(n * n);
  void *b = doubles(n * n);
  REPEAT kernel(n, c, a, b);
}

int main(void) { sweep(measure, 34, 900); }
