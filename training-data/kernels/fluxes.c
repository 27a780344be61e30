// Differences of five conserved quantities, stored together.
#include "../corpus.h"

static void kernel(int n, double r[n][n][n][5], double u[n][n][n][5], double speed[n][n][n]) {
#pragma omp parallel for
  for (int i = 1; i < n - 1; i++)
    for (int j = 0; j < n; j++)
      for (int k = 0; k < n; k++)
        for (int m = 0; m < 5; m++)
          r[i][j][k][m] = 0.3 * (u[i + 1][j][k][m] - 2 * u[i][j][k][m] + u[i - 1][j][k][m]) -
                          (u[i + 1][j][k][m] * speed[i + 1][j][k] - u[i - 1][j][k][m] * speed[i - 1][j][k]);
}

static void measure(int n) {
  void *r = doubles(5 * n * n * n);
  void *u = doubles(5 * n * n * n);
  void *speed = doubles(n * n * n);
  REPEAT kernel(n, r, u, speed);
}

int main(void) { sweep(measure, 15, 100); }
