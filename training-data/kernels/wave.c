// A fourth-order wave equation in three dimensions.
#include "../corpus.h"

static void kernel(int n, float next[n][n][n], float u[n][n][n]) {
#pragma omp parallel for
  for (int z = 2; z < n - 2; z++)
    for (int y = 2; y < n - 2; y++)
      for (int x = 2; x < n - 2; x++) {
        float near = u[z - 1][y][x] + u[z + 1][y][x] + u[z][y - 1][x] + u[z][y + 1][x] + u[z][y][x - 1] + u[z][y][x + 1];
        float far = u[z - 2][y][x] + u[z + 2][y][x] + u[z][y - 2][x] + u[z][y + 2][x] + u[z][y][x - 2] + u[z][y][x + 2];
        next[z][y][x] = 1.25f * u[z][y][x] - next[z][y][x] + 0.133f * near - 0.0083f * far;
      }
}

static void measure(int n) {
  void *next = floats(n * n * n);
  void *u = floats(n * n * n);
  REPEAT kernel(n, next, u);
}

int main(void) { sweep(measure, 24, 200); }
