#include <stdio.h>

static float a[192][192], b[192][192], c[192][192];

static void product(int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      float sum = 0;
      for (int k = 0; k < n; k++) sum += a[i][k] * b[k][j];
      c[i][j] = sum;
    }
}

int main(void) {
  for (int i = 0; i < 192 * 192; i++) a[i / 192][i % 192] = i % 7, b[i / 192][i % 192] = i % 5;
  for (int n = 48; n <= 192; n *= 2)
    for (int round = 0; round < 8; round++) product(n);
  printf("%g\n", c[191][191]);
  return 0;
}
