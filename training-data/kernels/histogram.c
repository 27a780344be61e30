// Atomic counts in 4,096 bins.
#include "../corpus.h"

static void kernel(int n, int *bin, const int *key) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
#pragma omp atomic
    bin[key[i]]++;
  }
}

static void measure(int n) {
  void *bin = ints(4096, 1);
  void *key = ints(n, 4096);
  REPEAT kernel(n, bin, key);
}

int main(void) { sweep(measure, 10000, 2500000); }
