/* A work-item for each point of a nest, each with a loop of its own length. */
enum { N = 600, LIMIT = 500 };
static float result[N][N];
#include "check.h"

static void prepare(void) { memset(result, 0, sizeof result); }

static void compute(void) {
#pragma omp parallel for schedule(dynamic)
  for (int row = 0; row < N; row++)
    for (int column = 0; column < N; column++) {
      float x = 0, y = 0;
      int steps = 0;
      for (; steps < LIMIT && x * x + y * y < 4; steps++) {
        float next = x * x - y * y + (column * (3.0f / N) - 2);
        y = 2 * x * y + (row * (3.0f / N) - 1.5f);
        x = next;
      }
      result[row][column] = steps;
    }
}
