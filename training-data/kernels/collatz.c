// Chains of very different lengths.
#include "../corpus.h"

static void kernel(int n, int *length) {
#pragma omp parallel for schedule(dynamic, 256)
  for (int i = 0; i < n; i++) {
    long value = i + 1;
    int steps = 0;
    for (; value != 1; steps++) value = value & 1 ? 3 * value + 1 : value >> 1;
    length[i] = steps;
  }
}

static void measure(int n) {
  void *length = ints(n, 1);
  REPEAT kernel(n, length);
}

int main(void) { sweep(measure, 1200, 300000); }
