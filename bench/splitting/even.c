// Time steps that one core runs about as fast through OpenMP as through OpenCL. Each cell reads its
// neighbours, so the two shares of a split must exchange a halo at every step.
#include <stdio.h>

enum { N = 1 << 16 };
static unsigned even[N], odd[N];

static void step(unsigned *to, const unsigned *from) {
#pragma omp parallel for
  for (int i = 1; i < N - 1; i++) {
    unsigned x = from[i - 1] + from[i + 1] + i;
    for (int k = 0; k < 75; k++) x = 4000000007u / (x % 60001 + 1) + k;
    to[i] = x ^ from[i];
  }
}

int main(void) {
  for (int t = 0; t < 60; t++) step(odd, even), step(even, odd);
  unsigned hash = 0;
  for (int i = 0; i < N; i++) hash = hash * 31 + even[i];
  printf("%u\n", hash);
}
