// A bound that stores of another type change, where the program may lawfully do that.
// expect: fallback
#include <stdio.h>
#include <string.h>
#define N 32
union cell { int count; float value; };
static union cell cells[N * 8];

static void reset(void) {
  printf("%d %d %d %d\n", cells[8].count, cells[9].count, cells[10].count, cells[11].count);
  for (int i = 0; i < N * 8; i++) cells[i].count = 5;
}

__attribute__((noinline)) static void unions(const union cell *bounds, union cell *rows, int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < bounds[i * 8].count; j++) rows[i * 8 + j].value = 0;
}

__attribute__((noinline)) static void copies(const int *bounds, float *rows, int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float zero = 0;
    for (int j = 0; j < bounds[i * 8]; j++) memcpy(&rows[i * 8 + j], &zero, sizeof zero);
  }
}

#ifdef __clang__
__attribute__((noinline, optnone))
#else
__attribute__((noinline, optimize("no-strict-aliasing")))
#endif
static void lenient(const int *bounds, float *rows, int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < bounds[i * 8]; j++) rows[i * 8 + j] = 0;
}

int main(void) {
  reset();
  unions(cells, cells, N);
  reset();
  copies((int *)cells, (float *)cells, N);
  reset();
  lenient((int *)cells, (float *)cells, N);
  reset();
}
