// A long chain of 64-bit products for each seed.
#include "../corpus.h"

static long kernel(int n) {
  long total = 0;
#pragma omp parallel for reduction(+ : total)
  for (int i = 0; i < n; i++) {
    uint64_t state = i;
    for (int draw = 0; draw < 500; draw++) {
      state = state * 6364136223846793005u + 1442695040888963407u;
      total += (state >> 40) < 5000000;
    }
  }
  return total;
}

volatile long result;

static void measure(int n) {
  REPEAT result = kernel(n);
}

int main(void) { sweep(measure, 70, 200000); }
