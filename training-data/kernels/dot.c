// A sum of products.
#include "../corpus.h"

static double kernel(int n, const double *a, const double *b) {
  double total = 0;
#pragma omp parallel for reduction(+ : total)
  for (int i = 0; i < n; i++) total += a[i] * b[i];
  return total;
}

volatile double result;

static void measure(int n) {
  void *a = doubles(n);
  void *b = doubles(n);
  REPEAT result = kernel(n, a, b);
}

int main(void) { sweep(measure, 60000, 5000000); }
