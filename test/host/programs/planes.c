// A three-dimensional stencil whose tiles hang over the edges of the grid.
#include "show.h"

enum { N = 19 };
static double from[N][N][N], to[N][N][N];

static void smooth(int ni, int nj, int nk, double a[N][N][N], double b[N][N][N]) {
#pragma omp parallel for collapse(2)
  for (int i = 1; i < ni - 1; i++)
    for (int j = 1; j < nj - 1; j++)
      for (int k = 1; k < nk - 1; k++)
        b[i][j][k] = a[i - 1][j - 1][k - 1] + a[i + 1][j - 1][k - 1] + a[i][j - 1][k] + a[i][j][k] +
                     a[i][j + 1][k] + a[i - 1][j][k + 1] + a[i + 1][j][k + 1] +
                     a[i - 1][j + 1][k + 1] + a[i + 1][j + 1][k + 1];
}

int main(void) {
  for (int at = 0; at < N * N * N; at++) from[at / N / N][at / N % N][at % N] = at % 23;
  smooth(N, N, N, from, to);
  SHOW((double *)to, N * N * N);
}
