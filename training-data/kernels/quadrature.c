// An integral by the midpoint rule, with no memory traffic.
#include "../corpus.h"

static double kernel(int n) {
  double total = 0;
#pragma omp parallel for reduction(+ : total)
  for (int i = 0; i < n; i++) {
    double x = (i + 0.5) / n;
    total += 4 / (1 + x * x);
  }
  return total;
}

volatile double result;

static void measure(int n) {
  REPEAT result = kernel(n);
}

int main(void) { sweep(measure, 16000, 30000000); }
