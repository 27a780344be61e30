// Counts close pairs over a triangle.
#include "../corpus.h"

static long kernel(int n, const double *x, const double *y) {
  long total = 0;
#pragma omp parallel for reduction(+ : total) schedule(dynamic, 16)
  for (int i = 0; i < n; i++)
    for (int j = 0; j < i; j++) total += (x[i] - x[j]) * (x[i] - x[j]) + (y[i] - y[j]) * (y[i] - y[j]) < 0.01;
  return total;
}

volatile long result;

static void measure(int n) {
  void *x = doubles(n);
  void *y = doubles(n);
  REPEAT result = kernel(n, x, y);
}

int main(void) { sweep(measure, 170, 12000); }
