/* Planes that stream through local memory, and data that stays on the device between loops. */
enum { N = 131, STEPS = 10 };
static float result[N][N][N], next[N][N][N];
#include "check.h"

static void prepare(void) {
  for (int z = 0; z < N; z++)
    for (int y = 0; y < N; y++)
      for (int x = 0; x < N; x++) result[z][y][x] = noise((z * N + y) * N + x);
}

static void relax(float (*to)[N][N], float (*from)[N][N]) {
#pragma omp parallel for
  for (int z = 1; z < N - 1; z++)
    for (int y = 1; y < N - 1; y++)
      for (int x = 1; x < N - 1; x++)
        to[z][y][x] = 0.25f * from[z][y][x] +
                      0.125f * (from[z - 1][y][x] + from[z + 1][y][x] + from[z][y - 1][x] +
                                from[z][y + 1][x] + from[z][y][x - 1] + from[z][y][x + 1]);
}

static void compute(void) {
  for (int step = 0; step < STEPS; step++) {
    relax(next, result);
    relax(result, next);
  }
}
