// A cellular automaton on a torus.
#include "../corpus.h"

static void kernel(int n, int next[n][n], int cell[n][n]) {
#pragma omp parallel for
  for (int y = 0; y < n; y++)
    for (int x = 0; x < n; x++) {
      int around = -cell[y][x];
      for (int p = n - 1; p <= n + 1; p++)
        for (int q = n - 1; q <= n + 1; q++) around += cell[(y + p) % n][(x + q) % n];
      next[y][x] = around == 3 || (around == 2 && cell[y][x]);
    }
}

static void measure(int n) {
  void *next = ints(n * n, 1);
  void *cell = ints(n * n, 2);
  REPEAT kernel(n, next, cell);
}

int main(void) { sweep(measure, 100, 1500); }
