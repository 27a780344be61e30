/* Sets of integers that hold the values of a host expression. No operation traps or overflows. */
#pragma once

#include "core/base.h"

/* The v from low to high, ends included, for which (v - low) % stride <= width. The stride keeps
 * the column of a matrix apart from the rest; it is 0 for one value and 1 for all of them. */
typedef struct {
  long long low, high, stride, width;
} omp2cl_interval;

static inline omp2cl_interval dense_interval(long long low, long long high) {
  return (omp2cl_interval){low, high, low < high, 0};
}

#define ANY_VALUE dense_interval(LLONG_MIN, LLONG_MAX)
#define NO_VALUE dense_interval(1, 0)

static inline bool holds_none(omp2cl_interval it) { return it.low > it.high; }
static inline bool holds_one(omp2cl_interval it) { return it.low == it.high; }

/* These need operands that are not empty. */
INTERNAL omp2cl_interval omp2cl_interval_sum(omp2cl_interval a, omp2cl_interval b);
INTERNAL omp2cl_interval omp2cl_interval_product(omp2cl_interval a, omp2cl_interval b);
INTERNAL omp2cl_interval omp2cl_interval_quotient(omp2cl_interval a, omp2cl_interval b);
INTERNAL omp2cl_interval omp2cl_interval_remainder(omp2cl_interval a, omp2cl_interval b);

INTERNAL omp2cl_interval omp2cl_interval_union(omp2cl_interval a, omp2cl_interval b);
/* Holds at least the values of `it` that lie from low to high. */
INTERNAL omp2cl_interval omp2cl_interval_between(omp2cl_interval it, long long low, long long high);
