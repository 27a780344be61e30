// Iterations of one chunk depend on each other. That is no race: a chunk runs in order on one thread.
// expect: offload
#include "../show.h"

int main(void) {
  enum { N = 8000 };
  static unsigned char bits[N / 8];
  static int run[N];
#pragma omp parallel for schedule(static, 8)
  for (int i = 0; i < N; i++)
    if (i * 7 % 5 > 1) bits[i / 8] |= 1 << i % 8;
#pragma omp parallel for schedule(dynamic, 1000)
  for (int i = 0; i < N; i++) run[i] = i % 1000 ? run[i - 1] + 1 : 0;
  SHOW(bits, N / 8);
  SHOW(run, N);
}
