// Unsigned counters that do not wrap move, also where an inner loop has no iterations.
// expect: offload
#include <stddef.h>
#include "../show.h"
#define N 64
static double a[N * N], b[N];
static unsigned ends[N];

__attribute__((noinline)) static void sums(unsigned n, unsigned m, size_t stride) {
#pragma omp parallel for
  for (unsigned i = 0; i < n; i++)
    for (unsigned j = 0; j < m; j++) b[i] += a[(i + 1) * m - 1 - j] + a[m + m - 1 - j - j];
  SHOW(b, N);
#pragma omp parallel for
  for (unsigned i = 0; i < n; i++) {
    for (unsigned j = 0; j < ends[i]; j += 4) b[i] += a[j];
    for (unsigned j = i; j <= m; j += 3) b[i] += a[j];
    for (size_t j = i; j < n; j += stride) b[i] += a[j];
    for (unsigned j = i; j > 0; j--) b[i] += a[j - 1];
    for (size_t j = i; j-- > 0;) b[i] += a[j];
    for (size_t j = 0; j != m; j++) b[i] += a[j];
  }
  SHOW(b, N);
}

int main(void) {
  for (int i = 0; i < N * N; i++) a[i] = i % 17;
  for (int i = 0; i < N; i++) ends[i] = i * 5 % 23;
  sums(N, 0, 1);
  sums(N, 9, 5);
}
