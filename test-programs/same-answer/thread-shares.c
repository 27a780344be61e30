// Each thread gets its own share of a loop's work, and the program looks at every one.
// expect: offload
#include "../show.h"
#include <omp.h>
#include <stdlib.h>

enum { N = 103, MOST = 8, BINS = 5 };
static int data[N], owner[N], grid[7][9];
static long tally;
static int start = 1;
#pragma omp threadprivate(tally, start)

static void count_into(int *bins, int n) {
#pragma omp for schedule(static)
  for (int i = 0; i < n; i++) bins[data[i] % BINS]++;
}

static void shares(int threads, int n, int chunk) {
  long sums[MOST] = {0}, scanned[N] = {0};
  int last[MOST] = {0}, seen[MOST][3 * BINS] = {{0}}, marks[MOST] = {0};
#pragma omp parallel for num_threads(threads)
  for (int i = n - 1; i >= 0; i--) {
    int me = omp_get_thread_num();
    owner[i] = me * 10 + omp_get_num_threads();
    last[me] = data[i];
    if (me == 1) marks[me] += i;
  }
  SHOW(owner, N);
  SHOW(last, MOST);
  SHOW(marks, MOST);
#pragma omp parallel for num_threads(threads) collapse(2) schedule(static, chunk)
  for (int i = 0; i < 7; i++)
    for (int j = 1; j < 9; j += 2) {
      grid[i][j] = omp_get_thread_num();
      last[omp_get_thread_num()] = 9 * i + j;
    }
  SHOW((int *)grid, 63);
  SHOW(last, MOST);
#pragma omp parallel num_threads(threads)
  {
    const int me = omp_get_thread_num();
    struct { int count; double weight; } stats = {me, 0.5};
    int width = BINS + n % 2, bins[width], passed[BINS] = {0}, found = 0, all = 5;
    int *heap = calloc(BINS, sizeof *heap);
    long sum = 0, offset = 0, salt = me * me + 3;
    for (int b = 0; b < width; b++) bins[b] = me;
#pragma omp for schedule(static)
    for (int i = 0; i < n; i++) {
      sum += data[i] * salt;
      bins[data[i] % BINS]++;
      heap[data[i] % BINS] += i;
      stats.count++, stats.weight += data[i];
      if (data[i] == 37) found = 1;
      all = all && data[i] != 74;
    }
    count_into(passed, n);
    sums[me] = sum;
    for (int b = 0; b < BINS; b++)
      seen[me][b] = bins[b], seen[me][BINS + b] = heap[b], seen[me][2 * BINS + b] = passed[b];
    marks[me] = found + 2 * all + 20 * stats.count + 1000 * (int)stats.weight;
#pragma omp barrier
    offset = me ? sums[me - 1] : 0;
#pragma omp for schedule(static)
    for (int i = 0; i < n; i++) scanned[i] = offset + i;
    free(heap);
  }
  SHOW(sums, MOST);
  SHOW((int *)seen, MOST * 3 * BINS);
  SHOW(marks, MOST);
  SHOW(scanned, N);

  start = n;
#pragma omp parallel num_threads(threads)
  tally = omp_get_thread_num();
#pragma omp parallel for num_threads(threads) copyin(start) schedule(runtime)
  for (int i = 0; i < n; i++) tally += data[i] + start;
#pragma omp parallel num_threads(threads)
  sums[omp_get_thread_num()] = tally * 1000 + start;
  SHOW(sums, MOST);
}

int main(void) {
  for (int i = 0; i < N; i++) data[i] = i * 37 % 101;
  omp_set_dynamic(0);
  for (int threads = 1; threads <= 5; threads++) {
    omp_set_schedule(omp_sched_static, threads % 2 ? 0 : 1);
    shares(threads, N, threads + 1);
  }
  shares(5, 3, 11);
}
