// A sum of logarithms.
#include "../corpus.h"

static double kernel(int n, const double *p) {
  double total = 0;
#pragma omp parallel for reduction(+ : total)
  for (int i = 0; i < n; i++) total -= p[i] * log(p[i]);
  return total;
}

volatile double result;

static void measure(int n) {
  void *p = doubles(n);
  REPEAT result = kernel(n, p);
}

int main(void) { sweep(measure, 6000, 5000000); }
