/* Arithmetic on strided intervals. */
#include "checks/intervals.h"

/* Past this size an interval loses its stride, so that differences of its ends cannot overflow. */
#define LARGEST_STRIDED (1LL << 60)

static bool is_moderate(omp2cl_interval it) {
  return it.low > -LARGEST_STRIDED && it.high < LARGEST_STRIDED;
}

static long long common_divisor(long long a, long long b) { return b ? common_divisor(b, a % b) : a; }

static omp2cl_interval with_stride(omp2cl_interval it, long long stride, long long width) {
  bool has_gaps = stride > width + 1 && it.high - it.low > width;
  return has_gaps ? (omp2cl_interval){it.low, it.high, stride, width} : it;
}

/* Roughly the fraction of the bytes that accesses at these addresses cover. */
static double coverage_of(omp2cl_interval it) { return ((double)it.width + 8) / (double)it.stride; }

omp2cl_interval omp2cl_interval_sum(omp2cl_interval a, omp2cl_interval b) {
  long long low, high;
  if (__builtin_add_overflow(a.low, b.low, &low) || __builtin_add_overflow(a.high, b.high, &high))
    return ANY_VALUE;
  omp2cl_interval best = dense_interval(low, high);
  if (low == high || !is_moderate(a) || !is_moderate(b)) return best;
  /* The two strides interleave, or one operand is a run within each step of the other. */
  const omp2cl_interval ways[] = {
      with_stride(best, common_divisor(a.stride, b.stride), a.width + b.width),
      with_stride(best, a.stride, a.width + (b.high - b.low)),
      with_stride(best, b.stride, b.width + (a.high - a.low))};
  for (int at = 0; at < COUNT_OF(ways); at++)
    if (coverage_of(ways[at]) < coverage_of(best)) best = ways[at];
  return best;
}

static omp2cl_interval hull_of_four(const long long *corners) {
  return dense_interval(lesser(lesser(corners[0], corners[1]), lesser(corners[2], corners[3])),
                        greater(greater(corners[0], corners[1]), greater(corners[2], corners[3])));
}

omp2cl_interval omp2cl_interval_product(omp2cl_interval a, omp2cl_interval b) {
  long long corners[4] = {0};
  for (int at = 0; at < 4; at++)
    if (__builtin_mul_overflow(at & 1 ? a.high : a.low, at & 2 ? b.high : b.low, &corners[at]))
      return ANY_VALUE;
  omp2cl_interval hull = hull_of_four(corners), scaled = holds_one(b) ? a : b;
  long long factor = holds_one(b) ? b.low : a.low;
  if (holds_one(hull) || !is_moderate(hull) || !(holds_one(a) || holds_one(b))) return hull;
  long long span = scaled.high - scaled.low;
  /* A negative factor counts from the other end, which must then be the end of a run. */
  if (scaled.stride > span || (factor < 0 && span % scaled.stride != scaled.width)) return hull;
  return with_stride(hull, scaled.stride * llabs(factor), scaled.width * llabs(factor));
}

omp2cl_interval omp2cl_interval_quotient(omp2cl_interval a, omp2cl_interval b) {
  if ((b.low <= 0 && b.high >= 0) || a.low == LLONG_MIN) return ANY_VALUE;
  return hull_of_four(
      (long long[]){a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high});
}

omp2cl_interval omp2cl_interval_remainder(omp2cl_interval a, omp2cl_interval b) {
  if (b.low <= 0) return ANY_VALUE;
  if (holds_one(a) && holds_one(b)) return dense_interval(a.low % b.low, a.low % b.low);
  return dense_interval(greater(lesser(a.low, 0), 1 - b.high),
                        lesser(greater(a.high, 0), b.high - 1));
}

omp2cl_interval omp2cl_interval_union(omp2cl_interval a, omp2cl_interval b) {
  if (holds_none(a) || holds_none(b)) return holds_none(a) ? b : a;
  omp2cl_interval hull = dense_interval(lesser(a.low, b.low), greater(a.high, b.high));
  if (!is_moderate(hull)) return hull;
  long long stride = common_divisor(common_divisor(a.stride, b.stride), llabs(a.low - b.low));
  return with_stride(hull, stride, greater(a.width, b.width));
}

omp2cl_interval omp2cl_interval_between(omp2cl_interval it, long long low, long long high) {
  if (it.stride <= 1 || !is_moderate(it) || low <= -LARGEST_STRIDED || low > it.high)
    return dense_interval(greater(it.low, low), lesser(it.high, high));
  long long first = it.low + greater(low - it.low, 0) / it.stride * it.stride;
  omp2cl_interval hull = dense_interval(first, lesser(it.high, high));
  return holds_none(hull) ? hull : with_stride(hull, it.stride, it.width);
}
