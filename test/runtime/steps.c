// Time steps that use each way in which two shares of a loop meet: halos, sums, a team of threads.
#include <stdio.h>
#include <stdlib.h>

enum { N = 20000, STEPS = 6 };

static double smooth(int n, double *to, const double *from) {
  double sum = 0;
#pragma omp parallel for reduction(+ : sum)
  for (int i = 1; i < n - 1; i++) sum += to[i] = (from[i - 1] + from[i] + from[i + 1]) / 3;
  return sum;
}

static void rescale(int n, double *to, const double *from) {
#pragma omp for
  for (int i = n - 2; i > 0; i--) to[i] = 0.75 * from[i] + i % 7;
}

// Each half of the iterations writes all over the array, so this cannot be split.
static void scatter(int n, double *to, const double *from) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) to[i * 7 % n] = from[i];
}

int main(int argc, char **argv) {
  double *a = malloc(N * sizeof *a), *b = calloc(N, sizeof *b), total = 0;
  for (int i = 0; i < N; i++) a[i] = 1.0 / (1 + i % 101);
  for (int step = 0; step < STEPS; step++) {
    total += smooth(N, b, a);
#pragma omp parallel
    rescale(N, a, b);
  }
  if (argc > 1) scatter(N, b, a);
  double weighted = 0;
  for (int i = 0; i < N; i++) weighted += (a[i] + 2 * b[i]) * (1 + i % 13);
  printf("%.17g %.17g\n", total, weighted);
  free(a);
  free(b);
}
