// A reduction's result is there as soon as anything can see it, and whichever loops run on the host.
#include "show.h"

enum { N = 400 };
static double x[N], kept;

static double scaled(double value) { return value * kept; }

static double through_a_pointer(void) {
  double a = 1, b = 2, *p = &a;
#pragma omp parallel for reduction(+ : a)
  for (int i = 0; i < N; i++) a += x[i];
  double seen = *p;
#pragma omp parallel for reduction(+ : b)
  for (int i = 1; i < N; i++) b += x[i];
  return seen + b;
}

static double in_a_callee(void) {
  double b = 2;
#pragma omp parallel for reduction(+ : kept)
  for (int i = 0; i < N; i++) kept += x[i];
#pragma omp parallel for reduction(+ : b)
  for (int i = 1; i < N; i++) b += scaled(x[i]);
  return b;
}

static double in_a_bound_and_twice(void) {
  int count = 0;
  double b = 2;
#pragma omp parallel for reduction(+ : count)
  for (int i = 0; i < N; i++) count += x[i] > 3;
#pragma omp parallel for reduction(+ : b)
  for (int i = 0; i < count; i++) b += x[i];
#pragma omp parallel for reduction(+ : b)
  for (int i = 0; i < N; i++) b += x[i];
  return b;
}

static double past_a_jump(int leaves) {
  double a = 1, b = 2;
  {
#pragma omp parallel for reduction(+ : a)
    for (int i = 0; i < N; i++) a += x[i];
    if (leaves) goto end;
#pragma omp parallel for reduction(+ : b)
    for (int i = 1; i < N; i++) b += x[i];
  }
end:
  return a * b;
}

static double hidden(void) {
  double a = 1, b = 2;
  {
#pragma omp parallel for reduction(+ : a)
    for (int i = 0; i < N; i++) a += x[i];
    double a = 5;
#pragma omp parallel for reduction(+ : b)
    for (int i = 1; i < N; i++) b += a * x[i];
  }
  return a * b;
}

// An empty loop does not go to the device. Each result is needed one loop later than the one before.
static double overlapping(int first, int second, int third) {
  double a = 1, b = 2, c = 3;
#pragma omp parallel for reduction(+ : a)
  for (int i = 0; i < first; i++) a += x[i];
#pragma omp parallel for reduction(+ : b)
  for (int i = 0; i < second; i++) b += 2 * x[i];
#pragma omp parallel for reduction(+ : c)
  for (int i = 0; i < third; i++) c += a * x[i];
  return a + 10 * b + c;
}

// The second loop needs a larger buffer for its totals than the one in which the first has left its own.
static double many(void) {
  double a = 1, b[600] = {2};
#pragma omp parallel for reduction(+ : a)
  for (int i = 0; i < N; i++) a += x[i];
#pragma omp parallel for reduction(+ : b)
  for (int i = 1; i < N; i++) b[i + 200] += x[i];
  return a * b[0] + b[599];
}

int main(void) {
  for (int i = 0; i < N; i++) x[i] = i % 7;
  printf("%g\n", through_a_pointer());
  printf("%g\n", in_a_callee());
  printf("%g\n", in_a_bound_and_twice());
  for (int leaves = 0; leaves < 2; leaves++) printf("%g\n", past_a_jump(leaves));
  printf("%g\n", hidden());
  for (int at = 0; at < 8; at++) printf("%g\n", overlapping(at & 1 ? N : 0, at & 2 ? 90 : 0, at & 4 ? 50 : 0));
  printf("%g\n", many());
}
