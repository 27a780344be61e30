// expect: offload
// Per-thread parts of shared arrays, shares that are merged later, and memory that a block owns.
#include "../show.h"
#include <omp.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { N = 120, BINS = 7 };
static int data[N], distances[N];

static int greater(int x, int y) {
  if (x > y) return x;
  return y;
}

static void merge(long *into, const long *from) {
  for (int b = 0; b < BINS; b++) into[b] += from[b];
}

static int distance(int n, const int *word) {
  int *previous = calloc(n + 1, sizeof *previous), *current = malloc((n + 1) * sizeof *current);
  if (!previous || !current) exit(1);
  for (int r = 1; r <= n; r++) {
    current[0] = r;
    for (int c = 1; c <= n; c++)
      current[c] = word[r - 1] % 3 == c % 3 ? previous[c - 1] : 1 + greater(previous[c], current[c - 1]);
    int *held = previous;
    previous = current;
    current = held;
  }
  int result = previous[n];
  free(previous);
  free(current);
  return result;
}

int main(int argc, char **argv) {
  (void)argv;
  int threads = omp_get_max_threads(), width = 8 + argc, top = 0;
  for (int i = 0; i < N; i++) data[i] = i * 37 % 101;

  int *words = malloc(threads * width * sizeof *words), *counts = calloc(threads * BINS, sizeof *counts);
  atomic_int odd = 0;
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    int *word = words + omp_get_thread_num() * width;
    for (int k = 0; k < width; k++) word[k] = data[(i + k) % N];
    distances[i] = distance(width, word);
    counts[omp_get_thread_num() * BINS + data[i] % BINS]++;
    atomic_fetch_add(&odd, data[i] & 1);
  }
  long bins[BINS] = {0};
  for (int t = 0; t < threads; t++)
    for (int b = 0; b < BINS; b++) bins[b] += counts[t * BINS + b];

  double partial[threads][8], mean = 0;
  for (int t = 0; t < threads; t++) partial[t][0] = 0;
#pragma omp parallel
  {
    int thread = omp_get_thread_num(), own_top = 0;
    long own_bins[BINS] = {0};
#pragma omp for schedule(static)
    for (int i = 0; i < N; i++) {
      partial[thread][0] += data[i];
      own_bins[i % BINS] += data[i];
      own_top = greater(own_top, data[i]);
    }
#pragma omp critical
    {
      merge(bins, own_bins);
      top = greater(top, own_top);
    }
  }
  for (int t = 0; t < threads; t++) mean += partial[t][0] / N;

  SHOW(distances, N);
  SHOW(bins, BINS);
  printf("%d %d %.9f\n", odd, top, mean);
  free(words);
  free(counts);
}
