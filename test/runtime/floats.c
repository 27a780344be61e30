// Quotients and square roots of floats of every size, as bits. Each class of NaN prints alike.
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { EDGES = 16, N = 1 << 20 };
static float a[N], b[N], quotient[N], root[N];
static double wide[N];

static float from_bits(unsigned bits) {
  float value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

static unsigned long long digest(const float *values) {
  unsigned long long sum = 0;
  for (int i = 0; i < N; i++) {
    unsigned bits = 0x7fc00000;
    if (!isnan(values[i])) memcpy(&bits, &values[i], sizeof bits);
    sum = sum * 1000003 + bits;
  }
  return sum;
}

int main(void) {
  static const unsigned edges[EDGES] = {0,          0x80000000, 1,          3,
                                        0x007fffff, 0x00800000, 0x00ffffff, 0x3f7fffff,
                                        0x3f800000, 0x40000000, 0xc0400000, 0x4b800000,
                                        0x7f7fffff, 0x7f800000, 0xff800000, 0x7fc00000};
  unsigned long long state = 1;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    a[i] = from_bits(i < EDGES * EDGES ? edges[i / EDGES] : state >> 32);
    b[i] = from_bits(i < EDGES * EDGES ? edges[i % EDGES] : state * 0x9e3779b97f4a7c15u >> 32);
  }
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    quotient[i] = a[i] / b[i];
    root[i] = sqrtf(a[i]);
  }
#pragma omp parallel for
  for (int i = 0; i < N; i++) wide[i] = i / 3.0;
  printf("%llx %llx %a\n", digest(quotient), digest(root), wide[N - 2]);
}
