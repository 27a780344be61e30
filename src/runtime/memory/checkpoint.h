/* Takes back what kernels have done to the host's memory, and stores to no other byte.
 *
 * Bytes that a loop is certain to write are its own, so a snapshot restores them. The rest of a
 * written range may be another thread's or another heap block's, and may change meanwhile. Kernels
 * never write there in place: the runtime stores their results, and logs what it stores.
 * Everything here needs the lock. */
#pragma once

#include "core/host_memory.h"
#include "memory/footprint.h"

/* All zeros is a closed one. */
typedef struct omp2cl_checkpoint {
  struct omp2cl_checkpoint *outer;
  omp2cl_snapshot owned;
  omp2cl_ranges logged;
  struct omp2cl_logged_store *latest;
} omp2cl_checkpoint;

/* Covers some of the footprint's outputs, which must be current on the host. False if memory is
 * short. Close it either way, before any that was opened earlier. */
INTERNAL bool omp2cl_open_checkpoint(omp2cl_checkpoint *checkpoint, const omp2cl_ranges *outputs,
                                     const omp2cl_footprint *footprint);
INTERNAL void omp2cl_restore_checkpoint(const omp2cl_checkpoint *checkpoint);
INTERNAL void omp2cl_close_checkpoint(omp2cl_checkpoint *checkpoint);

/* Whether an open checkpoint forbids kernels to write some of these bytes in place. */
INTERNAL bool omp2cl_logs_any(const omp2cl_ranges *ranges);
/* Stores the bytes that kernels changed from `before` to `now`; with no `before`, all of them. */
INTERNAL void omp2cl_store_output(omp2cl_range range, const char *now, const char *before);
/* Cuts each memory's speculative writes down to the span that kernels changed, which lies in one
 * object. */
INTERNAL void omp2cl_narrow_writes(omp2cl_footprint *footprint, const omp2cl_value *v,
                                   const omp2cl_checkpoint *checkpoint);
