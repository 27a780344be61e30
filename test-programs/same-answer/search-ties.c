// A tie goes to the first candidate under `<` and to the last under `<=`, whichever way the loop runs.
// expect: offload
#include "../show.h"
#include <omp.h>

enum { N = 90, M = 7, MOST = 4 };
static int cost[N][M];

static void search(int threads, int from) {
  int results[MOST][6] = {{0}}, slot_at[MOST] = {-1, -1, -1, -1};
  double slot_best[MOST] = {from, from, from, from};
#pragma omp parallel num_threads(threads)
  {
    int me = omp_get_thread_num(), first = -1, last = -1, row = -1, column = -1;
    int strict = from, loose = from;
    float least = (float)from;
#pragma omp for schedule(static)
    for (int i = N - 1; i >= 0; i--) {
      if (cost[i][0] < strict) strict = cost[i][0], first = 2 * i + 1;
      if (cost[i][0] <= loose) loose = cost[i][0], last = i;
      if (cost[i][1] >= slot_best[me]) slot_best[me] = cost[i][1], slot_at[me] = i;
    }
#pragma omp for schedule(static, 4)
    for (int i = 0; i < N; i++)
      for (int j = 0; j < M; j++) {
        float here = (float)cost[i][j];
        if (here < least) least = here, row = i, column = j;
      }
    int *into = results[me];
    into[0] = strict, into[1] = first, into[2] = loose, into[3] = last;
    into[4] = row, into[5] = column;
  }
  SHOW((int *)results, MOST * 6);
  SHOW(slot_at, MOST);
  SHOW(slot_best, MOST);
}

static void search_under_lock(int from) {
  int best = from, at = -5, top = from, top_at = 1000, low = from, low_at = 40;
#pragma omp parallel for num_threads(1)
  for (int i = N - 1; i >= 0; i--) {
#pragma omp critical
    {
      if (cost[i][2] < best) best = cost[i][2], at = i;
      if (cost[i][2] >= top) top = cost[i][2], top_at = i;
      if (cost[i][3] < low || (cost[i][3] == low && i < low_at)) low = cost[i][3], low_at = i;
    }
  }
  printf("%d %d %d %d %d %d\n", best, at, top, top_at, low, low_at);
}

int main(void) {
  for (int i = 0; i < N * M; i++) cost[i / M][i % M] = i * i % 3 + i % 11 / 10;
  for (int from = -1; from <= 3; from++) {
    for (int threads = 1; threads <= MOST; threads += 2) search(threads, from);
    search_under_lock(from);
  }
}
