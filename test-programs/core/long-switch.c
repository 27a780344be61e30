// expect: offload
// Switches long enough to become searches: scattered labels, ranges, falling through, and defaults.
#include <stdio.h>

#define CASE(k) case k: x = x * 3 + (k); break;
#define FOUR(k) CASE(k) CASE(k + 1) CASE(k + 3) CASE(k + 4)
#define SIXTEEN(k) FOUR(k) FOUR(k + 5) FOUR(k + 20) FOUR(k + 10)
#define N 600

static unsigned with_default(int op, unsigned x) {
  switch (op) {
    SIXTEEN(100)
    case -200: case 250: case 7: x += 11;
    case 8: x ^= 5; if (x & 2) break;
    case 130: x *= 7; break;
    SIXTEEN(-50)
    case 9: x += 1;
    default: x += 1000;
    case 10: x *= 2; break;
    case 30 ... 60: return 42;
    FOUR(200)
    case 61: x = 3;
  }
  return x;
}

int main(void) {
  static unsigned first[N], second[N];
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    unsigned x = i;
    first[i] = with_default(i - 300, x);
    switch (x - 300) {
      SIXTEEN(-20)
      case 99: continue;
      SIXTEEN(40)
      FOUR(150)
    }
    second[i] = x;
  }
  for (int i = 0; i < N; i++) printf("%u %u\n", first[i], second[i]);
}
