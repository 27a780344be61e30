/* Native kernels write in place, which a checkpoint can take back only where every byte is sure to be
 * the loop's own. Otherwise they write to copies, and the runtime stores and logs what they changed. */
#include "native/comparison.h"
#include "native/kernels.h"
#include "policy/redirect.h"

#define MOST_COMPARED_BYTES (1LL << 30)

/* Inside a team, whose other threads wait, the new region has one thread, which takes every group. */
static bool run_all_groups(omp2cl_execution *execution, omp2cl_value *v) {
  const int threads = omp2cl_threads_of(execution->loop, v);
  omp2cl_native_job job;
  execution->reason = omp2cl_plan_native_job(&job, execution->loop, v, threads, __builtin_inf());
  if (execution->reason) return false;
#pragma omp parallel num_threads(execution->rendezvous ? 1 : threads)
  omp2cl_run_native_job(&job);
  if (job.trapped) execution->reason = "an iteration fails an assertion or exits";
  return !job.trapped;
}

static omp2cl_ranges copies_of_outputs(const omp2cl_footprint *footprint,
                                       const omp2cl_redirection *redirection, int memory) {
  omp2cl_ranges copies = {0};
  const long long shift = redirection->shifts[memory];
  EACH_RANGE(range, &footprint->memories[memory].written)
    omp2cl_append(&copies, (omp2cl_range){range->low + shift, range->high + shift});
  return copies;
}

static void store_copies(const omp2cl_snapshot *before, long long shift) {
  const char *old = before->bytes;
  EACH_RANGE(copy, &before->ranges) {
    omp2cl_store_output((omp2cl_range){copy->low - shift, copy->high - shift}, pointer_to(copy->low), old);
    old += copy->high - copy->low;
  }
}

static bool run_on_copies(omp2cl_execution *execution, omp2cl_value *v,
                          const omp2cl_footprint *footprint) {
  const int count = execution->loop->memory_count;
  omp2cl_snapshot *before = omp2cl_allocate((size_t)count + 1, sizeof *before);
  omp2cl_redirection redirection;
  bool ran = omp2cl_redirect_writes(&redirection, footprint, v, MOST_COMPARED_BYTES);
  for (int at = 0; ran && at < count; at++) {
    omp2cl_ranges copies = copies_of_outputs(footprint, &redirection, at);
    ran = omp2cl_take_snapshot(&before[at], &copies, false);
    omp2cl_free_ranges(&copies);
  }
  execution->reason = "what its native kernels write can be neither taken back nor copied";
  ran = ran && run_all_groups(execution, v);
  for (int at = 0; at < count; at++) {
    if (ran) store_copies(&before[at], redirection.shifts[at]);
    omp2cl_free_snapshot(&before[at]);
  }
  free(before);
  omp2cl_free_redirection(&redirection);
  return ran;
}

bool omp2cl_native_candidate(omp2cl_execution *execution, const omp2cl_footprint *footprint,
                             const omp2cl_checkpoint *checkpoint) {
  omp2cl_value *v = copy_values(execution->loop, execution->v);
  bool ran = checkpoint->logged.count ? run_on_copies(execution, v, footprint)
                                      : run_all_groups(execution, v);
  free(v);
  return ran;
}
