// Prints the nanoseconds that one execution of a tiny loop takes. There is no team to wake, so the
// difference between the two builds is the cost of deciding.
#include <omp.h>
#include <stdio.h>

__attribute__((noinline)) static void scale(int n, int m, double a[n][m]) {
#pragma omp for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < m; j++) a[i][j] = a[i][j] * 0.5 + j;
}

int main(int argc, char **argv) {
  static double a[64];
  double best = 1e9;
  for (int round = 0; round < 200; round++) {
    double start = omp_get_wtime();
    for (int t = 0; t < 20000; t++) scale(2 * argc, 2 * argc, (void *)a);
    double seconds = omp_get_wtime() - start;
    if (seconds < best) best = seconds;
  }
  printf("%f\n", 1e9 * best / 20000);
}
