/* Charged grains that repel each other in a warm liquid. Plain OpenMP C, with one loop that cannot
 * become a kernel as it is written: `omp2cl report` finds it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { GRAINS = 2048, STEPS = 40, KICKS = 40, CELLS = 96 };

static float x[GRAINS], y[GRAINS], force_x[GRAINS], force_y[GRAINS];
static float density[CELLS][CELLS];

static void repel(void) {
#pragma omp parallel for
  for (int i = 0; i < GRAINS; i++) {
    float sum_x = 0, sum_y = 0;
    for (int j = 0; j < GRAINS; j++) {
      float dx = x[i] - x[j], dy = y[i] - y[j], square = dx * dx + dy * dy + 1e-4f;
      float strength = 1 / (square * sqrtf(square));
      sum_x += dx * strength;
      sum_y += dy * strength;
    }
    force_x[i] = sum_x;
    force_y[i] = sum_y;
  }
}

static float noise(void) {
  return (float)rand() / (float)RAND_MAX - 0.5f;
}

static void jostle(void) {
#pragma omp parallel for
  for (int i = 0; i < GRAINS; i++)
    for (int kick = 0; kick < KICKS; kick++) {
      x[i] += 1e-3f * noise();
      y[i] += 1e-3f * noise();
    }
}

static void drift(void) {
#pragma omp parallel for
  for (int i = 0; i < GRAINS; i++) {
    x[i] += 1e-7f * force_x[i];
    y[i] += 1e-7f * force_y[i];
  }
}

static void photograph(void) {
#pragma omp parallel for
  for (int row = 0; row < CELLS; row++)
    for (int column = 0; column < CELLS; column++) {
      float sum = 0;
      for (int i = 0; i < GRAINS; i++) {
        float dx = x[i] - (float)column / CELLS, dy = y[i] - (float)row / CELLS;
        sum += expf(-20 * (dx * dx + dy * dy));
      }
      density[row][column] += sum;
    }
}

int main(void) {
  for (int i = 0; i < GRAINS; i++) {
    x[i] = 0.5f + noise();
    y[i] = 0.5f + noise();
  }
  for (int step = 1; step <= STEPS; step++) {
    repel();
    drift();
    jostle();
    if (step % 10 == 0) photograph();
  }
  printf("the mean density in the middle is %.0f\n", density[CELLS / 2][CELLS / 2] / (STEPS / 10));
  return 0;
}
