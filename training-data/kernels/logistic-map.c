// Iterates a map until it escapes or a limit is reached.
#include "../corpus.h"

static void kernel(int n, int *count, const float *rate) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float x = 0.3f;
    int step = 0;
    while (step < 400 && x > 0) x = (2.7f + rate[i]) * x * (1 - x), step++;
    count[i] = step;
  }
}

static void measure(int n) {
  void *count = ints(n, 1);
  void *rate = floats(n);
  REPEAT kernel(n, count, rate);
}

int main(void) { sweep(measure, 260, 100000); }
