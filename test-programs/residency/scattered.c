// A hot host loop writes single bytes all over an array, and another walks through results.
// expect: offload, copies <= 1500
#include <stdio.h>
#include <stdlib.h>
#define N 300000
int main(void) {
  unsigned char *flags = calloc(N, 1);
  unsigned seed = 1;
  long sum = 0;
  for (int t = 0; t < 150000; t++) {
    if (t % 50000 == 0) {
#pragma omp parallel for
      for (int i = 0; i < N; i++) flags[i] += i % 3;
    }
    seed = seed * 1664525 + 1013904223;
    flags[(seed >> 8) % N] ^= 1;
    sum += flags[t];
  }
  for (int i = 0; i < N; i++) sum += flags[i] * (i % 11);
  printf("%ld\n", sum);
  free(flags);
  return 0;
}
