// A search for the closest entry of a table.
#include "../corpus.h"

static void kernel(int n, int *nearest, const float *x, const float *table) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float best = 1e9f;
    int at = 0;
    for (int j = 0; j < 512; j++)
      if (fabsf(x[i] - table[j]) < best) best = fabsf(x[i] - table[j]), at = j;
    nearest[i] = at;
  }
}

static void measure(int n) {
  void *nearest = ints(n, 1);
  void *x = floats(n);
  void *table = floats(512);
  REPEAT kernel(n, nearest, x, table);
}

int main(void) { sweep(measure, 60, 150000); }
