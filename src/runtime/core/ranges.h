/* Sets of host addresses, as sorted ranges that neither overlap nor touch. */
#pragma once

#include "core/base.h"

/* Addresses from low up to, but not including, high. */
typedef struct {
  long long low, high;
} omp2cl_range;

/* All zeros is the empty set. */
typedef struct {
  omp2cl_range *items;
  int count, room;
} omp2cl_ranges;

#define EACH_RANGE(range, set)                                                                     \
  for (const omp2cl_range *range = (set)->items; range && range < (set)->items + (set)->count;     \
       range++)

static inline bool ranges_meet(omp2cl_range a, omp2cl_range b) {
  return a.low < b.high && b.low < a.high;
}

/* Ranges of one width at a regular pitch, such as a column of a matrix. */
typedef struct {
  long long low, width, pitch, count;
} omp2cl_rows;

static inline omp2cl_rows one_row(omp2cl_range range) {
  return (omp2cl_rows){range.low, range.high - range.low, range.high - range.low, 1};
}

static inline omp2cl_range row_of(omp2cl_rows rows, long long at) {
  return (omp2cl_range){rows.low + at * rows.pitch, rows.low + at * rows.pitch + rows.width};
}

static inline omp2cl_range hull_of_rows(omp2cl_rows rows) {
  return (omp2cl_range){rows.low, row_of(rows, rows.count - 1).high};
}

INTERNAL void omp2cl_include(omp2cl_ranges *set, omp2cl_range range);
INTERNAL void omp2cl_exclude(omp2cl_ranges *set, omp2cl_range range);
INTERNAL void omp2cl_include_all(omp2cl_ranges *set, const omp2cl_ranges *other);
INTERNAL void omp2cl_exclude_all(omp2cl_ranges *set, const omp2cl_ranges *other);

/* New sets, which the caller frees. */
INTERNAL omp2cl_ranges omp2cl_intersection(const omp2cl_ranges *a, const omp2cl_ranges *b);
INTERNAL omp2cl_ranges omp2cl_difference(const omp2cl_ranges *a, const omp2cl_ranges *b);
INTERNAL omp2cl_ranges omp2cl_within(const omp2cl_ranges *set, omp2cl_range range);
INTERNAL void omp2cl_free_ranges(omp2cl_ranges *set);

INTERNAL bool omp2cl_overlaps(const omp2cl_ranges *set, omp2cl_range range);
INTERNAL bool omp2cl_overlaps_any(const omp2cl_ranges *a, const omp2cl_ranges *b);
INTERNAL bool omp2cl_covers(const omp2cl_ranges *set, omp2cl_range range);
/* Cuts the range down to the gap of the set that holds the address, or to nothing if none does. */
INTERNAL void omp2cl_narrow_to_gap(omp2cl_range *range, const omp2cl_ranges *set, long long address);
INTERNAL long long omp2cl_bytes_in(const omp2cl_ranges *set);
INTERNAL omp2cl_range omp2cl_hull(const omp2cl_ranges *set);

/* Builds a set from many ranges in any order: append them all, then normalise. */
INTERNAL void omp2cl_append(omp2cl_ranges *list, omp2cl_range range);
INTERNAL void omp2cl_normalise(omp2cl_ranges *list);
