/* A reduction, atomic updates and a prefix sum, all in integers, whose order cannot matter. */
enum { N = 2000003, BINS = 251 };
static int value[N];
static struct { int total, largest, bins[BINS], prefix[N]; } result;
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++) value[i] = noise(i) * 1000;
  memset(&result, 0, sizeof result);
}

static void compute(void) {
  int total = 0, largest = 0, running = 0, *bins = result.bins, *prefix = result.prefix;
#pragma omp parallel for reduction(+ : total) reduction(max : largest)
  for (int i = 0; i < N; i++) {
    total += value[i];
    largest = value[i] > largest ? value[i] : largest;
  }
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
#pragma omp atomic
    bins[value[i] % BINS]++;
  }
#pragma omp parallel for reduction(inscan, + : running)
  for (int i = 0; i < N; i++) {
    running += value[i];
#pragma omp scan inclusive(running)
    prefix[i] = running;
  }
  result.total = total, result.largest = largest;
}
