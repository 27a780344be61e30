// Host loops whose counters wrap read what a kernel has just written.
// expect: offload
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#define N 4096

int main(int argc, char **argv) {
  int *a = calloc(N, sizeof *a);
  unsigned top = UINT_MAX + 1u - argc;
  long sum = 0;
  for (int round = 1; round < 4; round++) {
#pragma omp parallel for
    for (int i = 0; i < N; i++) a[i] += i + round;
    int steps = 0;
    for (unsigned j = top - 2; j < top; j += 0x40000001u) {
      sum += a[j / (1u << 20)];
      if (++steps == 4) break;
    }
  }
  printf("%ld\n", sum);
}
