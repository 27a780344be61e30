/* Divides an execution into jobs. It is cut into slices if its data is too large for the device, or
 * if it would keep a GPU busy for so long that a display's watchdog could kill it. */
#include "launch/offload.h"
#include "memory/postponed.h"
#include "team/cores.h"
#include "team/throttle.h"

#define LONGEST_LAUNCH_SECONDS 0.25
/* No GPU needs that long for this much work, though a simulator may. */
#define LEAST_PIECE_WORK 1e8
/* Pieces end where tiles do. */
enum { PIECE_MULTIPLE = 64 };

/* Putting OpenMP's threads to sleep and waking them takes about a twentieth of a millisecond. It
 * also takes a parallel region, so only a loop that is one itself may ask. */
static bool needs_the_cores(const omp2cl_execution *execution) {
  static const double long_kernel = 1e-3, scalar_core = 3e-10;
  double measured = omp2cl_state_of(execution->loop)->seconds_per_work;
  return omp2cl_the_device.is_cpu && !(execution->loop->flags & OMP2CL_LOOP_TEAM) &&
         execution->work * (measured > 0 ? measured : scalar_core) > long_kernel &&
         omp2cl_pool_may_spin(omp2cl_threads_of(execution->loop, execution->v));
}

/* A slice's results must be in place before a later slice fails and they are taken back. */
static bool may_deliver_late(const omp2cl_execution *execution, const omp2cl_value *v) {
  return execution->loop->flags & OMP2CL_LOOP_LATE_RESULTS && execution->keep && v == execution->v;
}

static omp2cl_job_status run_part(omp2cl_execution *execution, omp2cl_value *v,
                                  const omp2cl_footprint *footprint) {
  omp2cl_job job = {.loop = execution->loop,
                    .v = v,
                    .footprint = footprint,
                    .keep = execution->keep,
                    .delivers_late = may_deliver_late(execution, v),
                    .takes_cores = needs_the_cores(execution)};
  omp2cl_job_status status = omp2cl_run_job(&job);
  execution->reason = job.reason;
  return status;
}

/* The most iterations that one launch should take. */
static long long longest_piece(const omp2cl_execution *execution) {
  const omp2cl_device *device = &omp2cl_the_device;
  long long count = trip_count(execution->v);
  if (device->is_cpu) return count;
  /* Until it is measured, assume eight operations a cycle on each unit. Sums keep to that guess,
   * since their bits depend on where the pieces end. */
  double seconds_per_work = omp2cl_state_of(execution->loop)->seconds_per_work;
  if (seconds_per_work <= 0 || execution->loop->flags & OMP2CL_LOOP_REORDERS)
    seconds_per_work = 1 / (8e6 * device->units * (double)greater(device->megahertz, 100));
  double pieces = execution->work * seconds_per_work / LONGEST_LAUNCH_SECONDS;
  if (pieces > execution->work / LEAST_PIECE_WORK) pieces = execution->work / LEAST_PIECE_WORK;
  if (pieces <= 1) return count;
  long long step = greater((long long)((double)count / pieces), 1);
  return step < PIECE_MULTIPLE ? step : step - step % PIECE_MULTIPLE;
}

static omp2cl_job_status run_slices(omp2cl_execution *execution, long long step,
                                    omp2cl_object_use object_use) {
  long long begin = execution->v[OMP2CL_BEGIN].i, end = execution->v[OMP2CL_END].i;
  while (begin < end) {
    step = lesser(step, end - begin);
    omp2cl_value *v = omp2cl_narrowed(execution->loop, execution->v, begin, begin + step);
    omp2cl_footprint *footprint = omp2cl_inspect_using(execution->loop, v, object_use);
    omp2cl_job_status status = run_part(execution, v, footprint);
    omp2cl_release_footprint(footprint);
    free(v);
    if (status == JOB_RAN) begin += step;
    else if (status == JOB_TOO_LARGE && step > 1) step = (step + 1) / 2;
    else return status;
  }
  return JOB_RAN;
}

/* A late slice can fail, so what the early ones update is saved on the host first. */
static omp2cl_job_status run_in_slices(omp2cl_execution *execution, const omp2cl_footprint *whole,
                                       long long step) {
  const char *place = omp2cl_state_of(execution->loop)->place;
  omp2cl_ranges updated = {0};
  omp2cl_include_all(&updated, &whole->updated);
  omp2cl_include_all(&updated, &whole->results);
  omp2cl_sync_ranges(&updated, OMP2CL_READ, place);
  omp2cl_checkpoint before;
  omp2cl_job_status status = JOB_REFUSED;
  execution->reason = "the host has too little memory to run it in slices";
  if (omp2cl_open_checkpoint(&before, &updated, whole))
    status = run_slices(execution, step, whole->window_count ? LIKELY_OBJECTS : NO_OBJECTS);
  if (status != JOB_RAN) {
    omp2cl_sync_ranges(&updated, OMP2CL_WRITE | OMP2CL_DENSE, place);
    omp2cl_restore_checkpoint(&before);
  }
  omp2cl_close_checkpoint(&before);
  omp2cl_free_ranges(&updated);
  return status;
}

static omp2cl_job_status run_with(omp2cl_execution *execution, const omp2cl_footprint *footprint) {
  long long count = trip_count(execution->v), step = longest_piece(execution);
  omp2cl_job_status status = JOB_TOO_LARGE;
  if (step == count || footprint->refusal) {
    status = run_part(execution, execution->v, footprint);
    step = (count + 1) / 2;
  }
  if (status == JOB_TOO_LARGE && count > 1) status = run_in_slices(execution, footprint, step);
  return status;
}

/* Exact ranges may succeed where whole objects do not fit, or where a pointer lies outside its array,
 * as it does for subscripts from 1. A comparison has saved only the objects, so it cannot retry. */
static omp2cl_job_status run_unsplit(omp2cl_execution *execution) {
  double start = omp2cl_now();
  omp2cl_footprint *footprint = omp2cl_device_footprint(execution->loop, execution->v, true);
  execution->inspection_seconds = omp2cl_now() - start;
  omp2cl_job_status status = run_with(execution, footprint);
  bool retries = (status == JOB_TRAPPED || status == JOB_TOO_LARGE) && footprint->window_count &&
                 !omp2cl_get_settings()->compare;
  omp2cl_release_footprint(footprint);
  if (!retries) return status;
  footprint = omp2cl_footprint_of(execution->loop, execution->v);
  if (!footprint->refusal) status = run_with(execution, footprint);
  omp2cl_state_of(execution->loop)->left_its_objects = status == JOB_RAN;
  omp2cl_release_footprint(footprint);
  return status;
}

omp2cl_job_status omp2cl_offload(omp2cl_execution *execution) {
  omp2cl_settle_postponed();
  omp2cl_claim_residency();
  if (omp2cl_the_device.is_cpu)
    omp2cl_throttle_if_stalled(omp2cl_threads_of(execution->loop, execution->v));
  bool done = execution->fraction < 1 && omp2cl_split(execution, longest_piece(execution));
  omp2cl_job_status status = done                      ? JOB_RAN
                             : omp2cl_running_device() ? run_unsplit(execution)
                                                       : JOB_REFUSED;
  if (!omp2cl_running_device()) execution->reason = omp2cl_device_problem();
  else if (status == JOB_RAN) execution->reason = NULL;
  omp2cl_publish_residency();
  if (!omp2cl_running_device()) omp2cl_sync_all("the device failed");
  else if (!execution->keep) omp2cl_sync_all("the host code around the loop is not instrumented");
  return status;
}
