// Serial loops around short parallel ones. Apart, these would take over 800 launches.
// expect: offload, launches <= 24
#include "../show.h"
#include <omp.h>
#include <stdlib.h>

enum { N = 18 };
static double grid[N][N][N], factor[N][N][N], line[N];
static int width, reached[8];

/* A recurrence along the serial loop, whose counter every thread goes on to use. */
static void eliminate(void) {
  int i, j, k;
  for (i = 1; i < N - 1; i++) {
#pragma omp for
    for (j = 0; j < N; j++)
      for (k = 0; k < N; k++) grid[i][j][k] -= factor[i][j][k] * grid[i - 1][j][k];
  }
  reached[omp_get_thread_num() % 8] = i;
}

/* Independent lines that share a scratch array. The second loop's bound is set inside the team. */
static void smooth(void) {
#pragma omp single nowait
  width = N - 1;
  for (int j = 0; j < N; j++)
    for (int k = 0; k < N; k++) {
#pragma omp for
      for (int i = 0; i < N; i++) line[i] = 0.5 * grid[i][j][k] + 1;
#pragma omp for
      for (int i = 1; i < width; i++) factor[i][j][k] += (line[i + 1] - line[i - 1]) / 64;
    }
}

static double dot(const double *x, const double *y, int n) {
  double sum = 0;
#pragma omp parallel for reduction(+ : sum)
  for (int i = 0; i < n; i++) sum += x[i] * y[i];
  return sum;
}

int main(int argc, char **argv) {
  (void)argv;
  for (int i = 0; i < N * N * N; i++) {
    grid[i / N / N][i / N % N][i % N] = i % 13;
    factor[i / N / N][i / N % N][i % N] = i % 5 / 8.0;
  }
#pragma omp parallel
  {
    eliminate();
    smooth();
  }
  int rows = 150 * argc, row;
  double *sums = calloc(rows, sizeof *sums);
#pragma GCC unroll 2
  for (row = 0; row < rows; row++) sums[row] = dot((double *)grid + 30 * row, line, N);
  for (int t = 0; t < argc - 1; t++) sums[t] = dot(NULL, NULL, N);
  for (int thread = 1; thread < omp_get_max_threads() && thread < 8; thread++)
    if (reached[thread] != reached[0]) puts("the threads disagree");
  printf("%d %d\n", row, reached[0]);
  SHOW((double *)grid, N * N * N);
  SHOW((double *)factor, N * N * N);
  SHOW(line, N);
  SHOW(sums, rows);
  free(sums);
}
