// expect: offload
// Scratch space that outlives an iteration: reused by several loops, per thread, or static.
#include "../show.h"
#include <stdlib.h>

enum { N = 37 };
static double grid[N][N], line[N];
#pragma omp threadprivate(line)

static void corners(double x, double y, double *out) {
  for (int m = 0; m < 3; m++) out[m] = x * m + y;
}

static void fill(int rows, int columns) {
  double point[3];
#pragma omp for
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < columns; j++) {
      corners(i, j, point);
      grid[i][j] += point[2] - point[1];
    }
#pragma omp for
  for (int j = 0; j < columns; j++) {
    for (int i = 0; i < rows; i++) {
      corners(j, grid[i][j], point);
      line[i] = point[1];
    }
    for (int i = 1; i < rows; i++) grid[i][j] = line[i] - line[i - 1] / 2;
  }
}

int main(int argc, char **argv) {
  (void)argv;
  int n = N + 1 - argc;
#pragma omp parallel
  {
    fill(n, n);
    fill(n, 0);
    double *sums = malloc(n * sizeof *sums);
#pragma omp for
    for (int i = 0; i < n; i++) {
      double window[n];
      sums[0] = grid[i][0];
      for (int j = 1; j < n; j++) sums[j] = sums[j - 1] + grid[i][j];
      for (int j = 0; j < n; j++) window[n - 1 - j] = sums[j];
      for (int j = 0; j < n; j++) grid[i][j] = window[j];
    }
    free(sums);
  }
  SHOW((double *)grid, N * N);
}
