// Forty rounds of integer mixing.
#include "../corpus.h"

static void kernel(int n, uint32_t *digest, const uint32_t *word) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    uint32_t a = word[i], b = i;
    for (int round = 0; round < 40; round++) a += (b << 4 ^ b >> 5) + round, b += (a << 4 ^ a >> 5) + a;
    digest[i] = a ^ b;
  }
}

static void measure(int n) {
  void *digest = ints(n, 1);
  void *word = ints(n, 1 << 20);
  REPEAT kernel(n, digest, word);
}

int main(void) { sweep(measure, 500, 1000000); }
