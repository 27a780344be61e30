// Atomic sums of doubles on a large grid.
#include "../corpus.h"

static void kernel(int n, double *grid, const double *charge, const int *cell) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
#pragma omp atomic
    grid[cell[i]] += charge[i];
  }
}

static void measure(int n) {
  void *grid = doubles(n);
  void *charge = doubles(n);
  void *cell = ints(n, n);
  REPEAT kernel(n, grid, charge, cell);
}

int main(void) { sweep(measure, 10000, 1500000); }
