// Inner counters that wrap, or whose limits lie at the ends of their types.
// expect: fallback
#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#define N 24
static long out[N];
static unsigned near_top[N];
static size_t never[N];

static void show(int line) {
  printf("%d:", line);
  for (int i = 0; i < N; i++) printf(" %ld", out[i]);
  printf("\n");
}

#define EACH(body)                                              \
  _Pragma("omp parallel for") for (int i = 0; i < N; i++) {     \
    long count = 0;                                             \
    body;                                                       \
    out[i] = count;                                             \
  }                                                             \
  show(__LINE__)
#define UP_TO_NINE if (++count == 9) break

__attribute__((noinline)) static void inner(unsigned top, unsigned stride, size_t most, int greatest) {
  EACH(for (unsigned j = i; j > 2; j += -3u) UP_TO_NINE);
  EACH(for (unsigned j = i; j > 0; j -= 3) UP_TO_NINE);
  EACH(for (unsigned j = top - i; j < top; j += 4) UP_TO_NINE);
  EACH(for (unsigned j = top - i; j <= top; j++) UP_TO_NINE);
  EACH(for (unsigned j = near_top[i] - 5; j < near_top[i]; j += 7) UP_TO_NINE);
  EACH(for (unsigned j = i; j < 0xf0000000u; j += 0x61000000u) count++);
  EACH(for (unsigned j = i; j < top - 0x10000000u; j += stride) count++);
  EACH(for (unsigned j = -i; j != 3; j++) count++);
  EACH(for (unsigned j = i; j < N; j--) count++);
  EACH(for (unsigned j = i; j != (long)greatest - INT_MAX - 1; j--) UP_TO_NINE);
  EACH(for (int j = -i; j != 3u; j++) count++);
  EACH(for (int j = -i; j != sizeof(int); j++) count++);
  EACH(for (int j = i - 4; j < 8u; j++) count++);
  EACH(for (unsigned char j = 250 + i; j != 9; j++) count++);
  EACH(for (signed char j = 120 + i; j < greatest; j++) UP_TO_NINE);
  EACH(for (size_t j = i - 1; j != SIZE_MAX; j--) count++);
  EACH(for (size_t j = -i; j != 3; j++) count++);
  EACH(for (size_t j = i; j > 0; j -= 4) UP_TO_NINE);
  EACH(for (size_t j = i - 1; j < N; j++) count++);
  EACH(for (size_t j = i; j < SIZE_MAX; j++) UP_TO_NINE);
  EACH(for (size_t j = i; j < most; j++) UP_TO_NINE);
  EACH(for (size_t j = i; j < never[i]; j++) UP_TO_NINE);
  EACH(for (size_t j = most - i; j < most; j++) count++);
  EACH(for (size_t j = never[i] - i; j < never[i]; j++) count++);
  EACH(for (size_t j = never[i]; j < 3; j++) count++);
  EACH(size_t j = never[i]; for (; j < (size_t)i; j += 2) count++; count += j % 7);
  EACH(for (size_t j = never[i] - 1; j < never[i] % 5; j++) count++);
  EACH(for (int j = i; j <= greatest; j++) UP_TO_NINE);
  EACH(for (int j = -i; j < greatest; j += 2) UP_TO_NINE);
  EACH(for (long j = -i; j <= LONG_MAX - 1; j++) UP_TO_NINE);
  EACH(unsigned k = top; for (int j = 0; j < i; j++) count += k += 3);
  EACH(unsigned char k = 250; for (int j = 0; j < i; j++) count += k++);
}

__attribute__((noinline, optimize("wrapv"))) static void wrapping(int greatest) {
#ifndef __clang__
  EACH(for (int j = greatest - i; j > 0; j++) count++);
  EACH(for (int j = greatest - i; j <= greatest; j++) UP_TO_NINE);
  EACH(for (int j = greatest - i; j < greatest; j += 3) UP_TO_NINE);
  EACH(int least = -greatest - 1 + (i & 1); count = -least < 0);
#endif
}

__attribute__((noinline)) static void parallel(unsigned start, int limit) {
  long sum = 0;
#pragma omp parallel for reduction(+ : sum)
  for (unsigned i = start; i != 5; i++) sum += i % 7;
  printf("%ld\n", sum);
#pragma omp parallel for reduction(+ : sum)
  for (unsigned char i = 0; i < limit; i++) sum += i;
  printf("%ld\n", sum);
#pragma omp parallel for reduction(+ : sum)
  for (int i = -3; i < start + 20; i++) sum += i;
  printf("%ld\n", sum);
#pragma omp parallel for reduction(+ : sum)
  for (size_t i = SIZE_MAX - 9; i < SIZE_MAX - 2; i++) sum += i % 11;
  printf("%ld\n", sum);
#pragma omp parallel for reduction(+ : sum)
  for (unsigned i = start - 9; i < start; i += 2) sum += i % 11;
  printf("%ld\n", sum);
}

int main(int argc, char **argv) {
  for (int i = 0; i < N; i++) near_top[i] = UINT_MAX - i, never[i] = SIZE_MAX - i;
  inner(UINT_MAX + 1u - argc, 0x61000000u * argc, -argc, INT_MAX - argc + 1);
  wrapping(INT_MAX - argc + 1);
  parallel(-6 * argc, 300 * argc);
}
