// Coarsens a grid through a private line buffer.
#include "../corpus.h"

static void kernel(int n, double coarse[n][n][n], double fine[2 * n][2 * n][2 * n]) {
#pragma omp parallel for
  for (int z = 0; z < n; z++)
    for (int y = 0; y < n; y++) {
      double line[256];
      for (int x = 0; x < 2 * n; x++)
        line[x] = fine[2 * z][2 * y][x] + fine[2 * z][2 * y + 1][x] + fine[2 * z + 1][2 * y][x] + fine[2 * z + 1][2 * y + 1][x];
      for (int x = 0; x < n; x++) coarse[z][y][x] = (line[2 * x] + line[2 * x + 1]) / 8;
    }
}

static void measure(int n) {
  void *coarse = doubles(n * n * n);
  void *fine = doubles(8 * n * n * n);
  REPEAT kernel(n, coarse, fine);
}

int main(void) { sweep(measure, 22, 110); }
