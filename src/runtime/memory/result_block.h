/* One buffer in which kernels leave what the host must see of a launch: the trap flag, and the totals
 * of reductions. Totals start from the identity and the host folds them into the program's variables,
 * so nothing is written to the device, and one read brings back those of any number of loops. */
#pragma once

#include "memory/buffers.h"

typedef struct {
  omp2cl_buffer_handle buffer; /* Its first int is the trap flag. */
  long long offset;            /* Of the next launch's totals. */
} omp2cl_result_place;

/* Makes room for one launch's totals. If it `may_trap`, the flag is then clear. */
INTERNAL bool omp2cl_reserve_results(long long bytes, bool may_trap);
INTERNAL omp2cl_result_place omp2cl_reserved_results(void);
/* Call when that launch's kernels are queued. */
INTERNAL void omp2cl_announce_results(void);
/* Waits for them, and reads the flag and all totals that are still to be folded. */
INTERNAL bool omp2cl_read_results(omp2cl_state *state, bool *trapped);
/* The launch has succeeded, so its totals count. */
INTERNAL void omp2cl_queue_fold(const omp2cl_operands *operands);
/* Folds the totals that omp2cl_read_results has brought, oldest first. */
INTERNAL void omp2cl_run_folds(void);
/* Whether any fold is queued or under way. It does not need the lock. */
INTERNAL bool omp2cl_results_are_due(void);
/* Reads and folds whatever is queued. Ends the program if that is lost. */
INTERNAL void omp2cl_deliver_results(void);
INTERNAL void omp2cl_release_result_block(void);
