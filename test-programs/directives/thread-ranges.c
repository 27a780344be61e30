// Regions that divide a range themselves: in blocks, by striding, from a table and in a callee.
// expect: offload, loops >= 7
#include "../show.h"
#include <omp.h>

enum { N = 5003 };
static double a[N], b[N], part[64];
static int starts[65];

static void scale(double *x, int first, int count) {
  for (int i = 0; i < count; i++) x[first + i] *= 3;
}

int main(int argc, char **argv) {
  int n = N + 1 - argc, id, i;
  double total = 0, step = 0.5;
  (void)argv;
#pragma omp parallel private(id, i) num_threads(3)
  {
    id = omp_get_thread_num();
    for (i = id; i < n; i += omp_get_num_threads()) a[i] = i % 13 + id;
  }
#pragma omp parallel
  {
    int threads = omp_get_num_threads(), chunk = (n + threads - 1) / threads;
    int first = omp_get_thread_num() * chunk, last = first + chunk;
    if (last > n) last = n;
    for (int k = first; k < last; k++) b[k] = a[k] + a[n - 1 - k];
  }
#pragma omp parallel num_threads(3)
  {
    int me = omp_get_thread_num(), each = n / omp_get_num_threads();
    scale(b, me * each, me == omp_get_num_threads() - 1 ? n - me * each : each);
  }
  SHOW(b, N);
#pragma omp parallel
  {
    int me = omp_get_thread_num(), threads = omp_get_num_threads();
    double mine = 0;
    for (int k = me; k < n; k += threads) mine += b[k];
#pragma omp critical
    total += mine * step;
  }
#pragma omp parallel num_threads(4) firstprivate(step)
  {
    int me = omp_get_thread_num();
    for (int k = me; k < n; k += 4) step += a[k];
    part[me] = step;
  }
  SHOW(part, 64);
  for (i = 0; i <= 4; i++) starts[i] = i * i * n / 16;
#pragma omp parallel num_threads(4)
  {
    int me = omp_get_thread_num();
    for (int k = starts[me]; k < starts[me + 1]; k++) a[k] = me * b[k];
  }
  // A thread's iterations depend on each other here, so they stay in order.
#pragma omp parallel num_threads(4)
  {
    int me = omp_get_thread_num(), first = me * (n / 4);
    for (int k = first + 1; k < first + n / 4; k++) a[k] += a[k - 1];
  }
  SHOW(a, N);
  printf("%.1f %.1f\n", total, step);
  return 0;
}
