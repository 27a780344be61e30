/* Evaluates seeded random expressions both on intervals and on members of them, and fails if a
 * member's result lies outside the interval's. Prints how many results had gaps. */
#include "checks/intervals.c"

typedef struct {
  omp2cl_interval all;
  long long one;
} sample;

static long long between(long long low, long long high) { return low + rand() % (high - low + 1); }

static bool contains(omp2cl_interval it, long long value) {
  if (value < it.low || value > it.high) return false;
  return it.stride <= 1 || (value - it.low) % it.stride <= it.width;
}

static sample leaf(void) {
  long long low = between(-40, 40), high = low + (rand() % 2 ? between(0, 6) : 0);
  return (sample){dense_interval(low, high), between(low, high)};
}

static sample expression(int depth) {
  if (!depth) return leaf();
  sample a = expression(depth - 1), b = expression(rand() % depth), it = a;
  long long low = a.one - between(0, 300), high = a.one + between(0, 300);
  switch (rand() % 9) {
  case 0:
  case 1:
  case 2: it = (sample){omp2cl_interval_sum(a.all, b.all), a.one + b.one}; break;
  case 3:
  case 4:
    b = leaf();
    it = (sample){omp2cl_interval_product(a.all, b.all), a.one * b.one};
    break;
  case 5:
    if (b.one) it = (sample){omp2cl_interval_quotient(a.all, b.all), a.one / b.one};
    break;
  case 6:
    if (b.one) it = (sample){omp2cl_interval_remainder(a.all, b.all), a.one % b.one};
    break;
  case 7: it = (sample){omp2cl_interval_union(a.all, b.all), rand() % 2 ? a.one : b.one}; break;
  default: it.all = omp2cl_interval_between(a.all, low, high);
  }
  if (contains(it.all, it.one)) return it;
  printf("%lld is not in %lld..%lld by %lld+%lld\n", it.one, it.all.low, it.all.high, it.all.stride,
         it.all.width);
  exit(1);
}

int main(void) {
  int with_gaps = 0;
  srand(1);
  for (int round = 0; round < 200000; round++) with_gaps += expression(5).all.stride > 1;
  printf("%d\n", with_gaps);
}
