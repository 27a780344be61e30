/* Rows of any length, each shared by several work-items, and reads through an index array. */
enum { N = 100003, LONGEST = 40, STEPS = 10 };
static int start[N + 1], column[N * LONGEST];
static float entry[N * LONGEST], x[N], result[N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++) {
    start[i + 1] = start[i] + (int)(noise(i) * LONGEST);
    for (int k = start[i]; k < start[i + 1]; k++)
      column[k] = (i + (int)(noise(k) * 5000)) % N, entry[k] = noise(~k);
    x[i] = noise(3 * i), result[i] = 0;
  }
}

static void compute(void) {
  for (int step = 0; step < STEPS; step++) {
#pragma omp parallel for
    for (int i = 0; i < N; i++) {
      float sum = 0;
      for (int k = start[i]; k < start[i + 1]; k++) sum += entry[k] * x[column[k]];
      result[i] += sum;
    }
  }
}
