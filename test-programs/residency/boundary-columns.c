// The host sets the edges of three grids, each laid out another way. Only the edges need to move.
// expect: offload, moved <= 750000
#include "../show.h"
#include <stdlib.h>

enum { N = 96, STEPS = 30 };
static double square[N][N];

int main(int argc, char **argv) {
  int n = N + argc - 1;
  double *flat = calloc(n * n, sizeof *flat), **rows = malloc(n * sizeof *rows);
  double *cells = calloc(n * n, sizeof *cells);
  for (int i = 0; i < n; i++) rows[i] = cells + i * n;
  for (int step = 0; step < STEPS; step++) {
    for (int i = 0; i < N; i++) square[i][0] = square[i][N - 2] + step;
    for (int i = n - 1; i >= 0; i--) flat[i * n] = flat[i * n + n - 2] + 1;
    for (int j = 0; j < n; j++) flat[(n - 1) * n + j] = step;
    for (int i = 0; i < n; i++) rows[i][0] = rows[i][n - 2] - 1;
#pragma omp parallel for
    for (int i = 0; i < n; i++)
      for (int j = 1; j < n; j++) {
        square[i][j] = (square[i][j] + square[i][0]) / 2;
        flat[i * n + j] = (flat[i * n + j] + flat[i * n]) / 2;
        cells[i * n + j] = (cells[i * n + j] + cells[i * n]) / 2;
      }
  }
  SHOW(square[7], N);
  SHOW(flat, n * n);
  SHOW(cells, n * n);
}
