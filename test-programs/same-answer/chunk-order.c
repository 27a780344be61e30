// Whatever passes between the iterations of a chunk, in either direction and through `collapse`.
// expect: offload
#include "../show.h"

enum { N = 100 };
static int sums[N], down[N], grid[6][10];

int main(int argc, char **argv) {
  (void)argv;
  int width = 6 + argc, running = 0;
#pragma omp parallel for schedule(dynamic, width) private(running)
  for (int i = 0; i < N; i++) {
    if (i % width == 0) running = 0;
    running += i;
    sums[i] = running;
  }
#pragma omp parallel for schedule(static, 3)
  for (int i = N - 1; i >= 0; i--) down[i] = (N - 1 - i) % 3 ? down[i + 1] * 2 : i;
#pragma omp parallel for collapse(2) schedule(static, 5)
  for (int i = 0; i < 6; i++)
    for (int j = 0; j < 10; j++) grid[i][j] = j % 5 ? grid[i][j - 1] + j : i;
  SHOW(sums, N);
  SHOW(down, N);
  SHOW((int *)grid, 60);
}
