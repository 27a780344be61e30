/* Careful access to the program's memory: ranges that may be unmapped in part, and bytes that may
 * belong to another thread. */
#pragma once

#include "core/ranges.h"

enum { SMALLEST_PAGE = 4096 };

static inline long long page_end(long long address) { return (address | (SMALLEST_PAGE - 1)) + 1; }

/* Copies the range, skipping pages that cannot be read. True if there were none. */
INTERNAL bool omp2cl_copy_readable(void *into, omp2cl_range range);
/* Copies a few bytes that are mapped but may belong to no object, unseen by sanitizers. */
INTERNAL void omp2cl_copy_unchecked(void *into, omp2cl_range range);
/* Copies the range, skipping unreadable pages if it is speculative. */
INTERNAL void omp2cl_copy_from_host(void *into, omp2cl_range range, bool speculative);
/* Stores just the bytes in which `now` differs from `before`. */
INTERNAL void omp2cl_store_changes(omp2cl_range range, const char *now, const char *before);

/* The contents of some ranges, one after another. */
typedef struct {
  omp2cl_ranges ranges;
  char *bytes;
  bool speculative;
} omp2cl_snapshot;

/* False if memory is short. Free the snapshot either way. */
INTERNAL bool omp2cl_take_snapshot(omp2cl_snapshot *snapshot, const omp2cl_ranges *ranges,
                                   bool speculative);
/* Only for bytes that nothing but the loop can have written since: see checkpoint.h. */
INTERNAL void omp2cl_restore_snapshot(const omp2cl_snapshot *snapshot);
INTERNAL void omp2cl_free_snapshot(omp2cl_snapshot *snapshot);
