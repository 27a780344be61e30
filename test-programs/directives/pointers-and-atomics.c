// Function pointers in tables and structs, atomic built-ins, and scratch that is not always freed.
// expect: offload
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 500 };
typedef struct { double x, y; } point;
typedef struct { double (*activate)(double); point (*move)(point); void (*after)(double *); } layer;

static double square(double x) { return x * x; }
static double on_host(double x) { return x + rand(); }
static point swap(point p) { return (point){p.y, p.x}; }
static void negate(double *x) { *x = -*x; }
static int add(int a, int b) { return a + b; }
static int larger(int a, int b) { return a > b ? a : b; }
static int (*const operations[])(int, int) = {add, larger};
double (*unused)(double) = on_host;

static double out[N];

static void forward(const layer *it) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    out[i] += (*it->activate)(i / 4.0) + it->move((point){i, 1}).y;
    if (it->after) it->after(&out[i]);
  }
}

static void fill(int *cells, int n, int seed) {
  while (n--) *cells++ = seed + n;
}

static int with_scratch(int seed) {
  int result = -1, *cells = calloc(6, sizeof *cells);
  if (seed % 3 == 0) return cells[2];
  fill(cells, 6, seed);
  if (seed % 3 == 1) goto done;
  result = cells[seed % 6];
done:
  free(cells);
  return result;
}

static void raise_to(int *best, int value) {
  int seen = __atomic_load_n(best, __ATOMIC_RELAXED);
  while (seen < value && !__atomic_compare_exchange_n(best, &seen, value, 1, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
}

int main(void) {
  forward(&(layer){square, swap, negate});
  forward(&(layer){floor, swap, NULL});
#pragma omp parallel for
  for (int i = 0; i < N; i++) out[i] += operations[i % 2](i, 250) + with_scratch(i);
  double sum = 0;
  for (int i = 0; i < N; i++) sum += out[i] * (i % 5);
  printf("%.4f\n", sum);

  static int best[4], owner[50], table[1024];
  static char visited[40];
  static unsigned bits[N];
  static float total;
  static _Atomic long flags[3];
  int claims = 0, firsts = 0;
#pragma omp parallel for reduction(+ : claims, firsts)
  for (int i = 0; i < N; i++) {
    raise_to(&best[i % 4], i * 37 % 401);
    claims += __sync_bool_compare_and_swap(&owner[i % 50], 0, 7);
    firsts += !__sync_lock_test_and_set(&visited[i % 40], 1);
    __sync_nand_and_fetch(&bits[i], i);
    atomic_store(&flags[i % 3], 5);
    int slot = i * 16 % 1024;
    while (__sync_val_compare_and_swap(&table[slot], 0, 1)) slot = (slot + 1) % 1024;
    float seen = 0, next;
    do next = seen + 0.5f;
    while (!__atomic_compare_exchange(&total, &seen, &next, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST));
  }
  int filled = 0;
  for (int slot = 0; slot < 1024; slot++) filled += table[slot] * slot;
  printf("%d %d %d %d %u %ld %d %g\n", best[0], best[3], claims, firsts, bits[9], (long)flags[2], filled, total);
}
