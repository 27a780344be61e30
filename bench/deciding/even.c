// A loop that one core runs about as fast through OpenMP as through OpenCL.
#include <stdio.h>

enum { N = 1 << 14 };
static unsigned cell[N];

int main(void) {
  for (int t = 0; t < 300; t++) {
#pragma omp parallel for
    for (int i = 0; i < N; i++) {
      unsigned x = cell[i] + i;
      for (int k = 0; k < 75; k++) x = 4000000007u / (x % 60001 + 1) + k;
      cell[i] = x;
    }
  }
  printf("%u\n", cell[N / 3] ^ cell[N - 1]);
}
