// A step costs six reads and no write: two for the team, and one for each other function.
#include "show.h"
#include <stdlib.h>

enum { N = 500, M = 300, BINS = 200 };
static double x[N], y[M];

static void several_of_one_loop(int step) {
  double sum = step, largest = -1;
  float product = 2;
  int count = 3 * step;
  long small[3] = {1, 2, step};
#pragma omp parallel for reduction(+ : sum, count, small) reduction(max : largest) reduction(* : product)
  for (int i = 0; i < N; i++) {
    sum += x[i], count += x[i] > step, small[i % 3] += i;
    if (x[i] > largest) largest = x[i];
    product *= i % 100 ? 1 : 2;
  }
  printf("%g %g %g %d %ld %ld\n", sum, largest, product, count, small[0], small[2]);
}

// The kernel also tells whether a subscript left its array.
static void with_checks(const int *next, const double *weight, int step) {
  double sum = step;
#pragma omp parallel for reduction(+ : sum)
  for (int i = 0; i < N; i++)
    for (int at = i; at > 0; at = next[at]) sum += weight[at];
  printf("%g\n", sum);
}

static void histogram(int step) {
  int bins[BINS + 2];
  for (int at = 0; at < BINS + 2; at++) bins[at] = at + step;
#pragma omp parallel for reduction(+ : bins[2 : BINS])
  for (int i = 0; i < N; i++) bins[2 + (i * 7 + step) % BINS]++;
  SHOW(bins, BINS + 2);
}

// These cannot be fused: their bounds differ, and the last reads what other iterations wrote.
static void adjacent_loops(int step) {
  double xx = step;
#pragma omp parallel for reduction(+ : xx)
  for (int i = 0; i < N; i++) xx += x[i] * x[i];
  double yy = 1;
  int odd;
#pragma omp parallel for reduction(+ : yy)
  for (int i = 0; i < M; i++) yy += y[i] += x[i];
  odd = step;
#pragma omp parallel for reduction(^ : odd)
  for (int i = 1; i < M; i++) odd ^= (int)(y[i] - y[i - 1]);
  printf("%g %g %d\n", xx, yy, odd);
}

static void in_a_team(int step) {
  double xs = step, ys, ratio = 0, own_total = 0;
#pragma omp parallel
  {
#pragma omp for reduction(+ : xs) nowait
    for (int i = 0; i < N; i++) xs += x[i];
#pragma omp single
    ys = 1;
#pragma omp for reduction(+ : ys)
    for (int i = 0; i < M; i++) ys += y[i];
    double own = xs / ys;
#pragma omp barrier
#pragma omp master
    ratio = own;
    own = 0;
#pragma omp for
    for (int i = 0; i < N; i++) own += x[i];
#pragma omp atomic
    own_total += own;
  }
  printf("%g %g\n", ratio, own_total);
}

int main(int argc, char **argv) {
  int *next = malloc(N * sizeof *next);
  double *weight = malloc(N * sizeof *weight);
  for (int i = 0; i < N; i++) x[i] = i % 13, next[i] = i / 2, weight[i] = i % 5;
  for (int step = 0; step < atoi(argv[1]); step++) {
    several_of_one_loop(step);
    with_checks(next, weight, step);
    histogram(step);
    adjacent_loops(step);
    in_a_team(step);
  }
}
