// expect: offload
// Critical sections and per-thread variables that amount to reductions.
#include "../show.h"
#include <limits.h>

enum { N = 1009, BINS = 13 };
static int values[N], picked[N];

int main(void) {
  for (int i = 0; i < N; i++) values[i] = (i * 7919 + 13) % N;

  long sum = 0;
  int best = INT_MIN, best_at = -1, bins[BINS] = {0}, count = 0;
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
#pragma omp critical(total)
    {
      sum += values[i];
      bins[values[i] % BINS]++;
    }
    if (values[i] > best) {
#pragma omp critical(record)
      if (values[i] > best) best = values[i], best_at = i;
    }
    if (values[i] % 5 == 0) {
#pragma omp critical(list)
      picked[count++] = i;
    }
  }
  long picked_sum = 0;
  for (int k = 0; k < count; k++) picked_sum += picked[k];
  printf("%ld %d %d %d %ld\n", sum, best, best_at, count, picked_sum);
  SHOW(bins, BINS);

  int least = INT_MAX, least_at = -1, any = 0;
#pragma omp parallel
  {
    int own_least = INT_MAX, own_at = -1, found = 0, own_bins[BINS] = {0};
#pragma omp for nowait
    for (int i = 0; i < N; i++) {
      if (values[i] < own_least) own_least = values[i], own_at = i;
      if (values[i] == 77) found = 1;
      own_bins[i % BINS] += values[i];
    }
#pragma omp critical
    {
      if (own_least < least) least = own_least, least_at = own_at;
      any |= found;
      for (int b = 0; b < BINS; b++) bins[b] += own_bins[b];
    }
  }
  printf("%d %d %d\n", least, least_at, any);
  SHOW(bins, BINS);
}
