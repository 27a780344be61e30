// Ways to write a time loop that the random stencils lack. With `shuffled`, rows lie in no order.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double *filled(int count) {
  double *cells = malloc(count * sizeof *cells);
  for (int at = 0; at < count; at++) cells[at] = at * 37 % 101;
  return cells;
}

static void show(const double *cells, int count) {
  unsigned long long hash = 0, bits;
  for (int at = 0; at < count; at++) memcpy(&bits, cells + at, sizeof bits), hash = hash * 31 + bits;
  printf("%llx\n", hash);
}

static void rows(int n, int m, int steps, int stride) {
  double *first = filled(n * m), *second = filled(n * m);
  double **a = malloc(n * sizeof *a), **b = malloc(n * sizeof *b);
  for (int i = 0; i < n; i++) a[i] = first + i * stride % n * m, b[i] = second + i * m;
  for (int t = 0; t < steps; t++) {
#pragma omp parallel for /* rows */
    for (int i = 1; i < n - 1; i++)
      for (int j = 1; j < m - 1; j++) b[i][j] = 0.5 * (a[i - 1][j + 1] + a[i + 1][j - 1]);
    double **old = a;
    a = b, b = old;
  }
  show(first, n * m), show(second, n * m), show(a[1], m);
}

struct rod {
  int n;
  double rate, *now, *next;
};

static void advance(struct rod *rod) {
#pragma omp parallel for
  for (int i = 1; i < rod->n - 1; i++) rod->next[i] = rod->rate * (rod->now[i - 1] + rod->now[i + 1]);
  double *old = rod->now;
  rod->now = rod->next, rod->next = old;
}

static void members(struct rod *rod, int steps) {
  for (int t = 0; t < steps; t++) advance(rod);
  show(rod->now, rod->n), show(rod->next, rod->n);
}

static void ghosts_and_copy(int n, int m, int steps) {
  double(*a)[m] = (void *)filled(n * m), (*b)[m] = (void *)filled(n * m);
  for (int t = 0; t < steps; t++) {
    for (int j = 0; j < m; j++) a[0][j] = a[n - 2][j], a[n - 1][j] = a[1][j];
#pragma omp parallel for
    for (int i = 1; i < n - 1; i++)
      for (int j = 1; j < m - 1; j++) b[i][j] = 0.5 * (a[i - 1][j - 1] + a[i + 1][j]);
    memcpy(a, b, n * sizeof *a);
  }
  show(*a, n * m), show(*b, n * m);
}

int main(int argc, char **argv) {
  const int n = 67, m = 45, steps = 13;
  struct rod rod = {n * m, 0.5, filled(n * m), filled(n * m)};
  rows(n, m, steps, argc > 1 && !strcmp(argv[1], "shuffled") ? 5 : 1);
  members(&rod, steps);
  ghosts_and_copy(n, m, steps);
}
