/* The run-time half of fusion: the translator has assumed that no two pointers overlap. */
#include "fusion.h"
#include "footprint.h"
#include "ledger.h"

bool omp2cl_may_fuse(const omp2cl_loop *loop, omp2cl_value *v) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  if (!settings->fuse || settings->compare) return false;
  omp2cl_footprint *footprint = omp2cl_run_inspector(loop, v);
  bool may = !footprint->refusal && footprint->distinct;
  omp2cl_release_footprint(footprint);
  return may;
}

/* Each part has run as often as the whole. What cannot be told apart goes to the first. */
static void credit_part(omp2cl_totals *part, const omp2cl_totals *whole, int position, int count) {
  part->device_runs += whole->device_runs;
  part->host_runs += whole->host_runs;
  part->split_runs += whole->split_runs;
  part->kernel_seconds += whole->kernel_seconds / count;
  part->host_seconds += whole->host_seconds / count;
  if (whole->device_runs) snprintf(part->variant, sizeof part->variant, "fused %.56s", whole->variant);
  if (position) return;
  part->launches += whole->launches;
  part->build_seconds += whole->build_seconds;
  part->bytes[TO_DEVICE] += whole->bytes[TO_DEVICE];
  part->bytes[TO_HOST] += whole->bytes[TO_HOST];
}

void omp2cl_credit_parts(void) {
  for (omp2cl_state *state = omp2cl_first_state(); state; state = state->next) {
    for (int at = 0; at < state->part_count; at++)
      credit_part(&state->parts[at]->totals, &state->totals, at, state->part_count);
    if (state->part_count) state->totals.device_runs = state->totals.host_runs = 0;
  }
}
