/* Runs a loop on both sides at once: OpenMP takes the first iterations, and the device the rest. A
 * partition too long for one launch runs in rounds, with a part for each side in each. */
#include "launch/offload.h"

typedef struct {
  omp2cl_value *v;
  omp2cl_footprint *footprint;
} loop_part;

static loop_part inspect_part(const omp2cl_execution *execution, long long begin, long long end) {
  omp2cl_value *v = omp2cl_narrowed(execution->loop, execution->v, begin, end);
  return (loop_part){v, omp2cl_footprint_of(execution->loop, v)};
}

static void release_part(loop_part part) {
  omp2cl_release_footprint(part.footprint);
  free(part.v);
}

static bool writes_into(const omp2cl_footprint *writer, const omp2cl_footprint *other) {
  return omp2cl_overlaps_any(&writer->written, &other->touched) ||
         omp2cl_overlaps_any(&writer->written, &other->inspected);
}

static bool are_independent(const omp2cl_footprint *a, const omp2cl_footprint *b) {
  return !a->refusal && !b->refusal && !writes_into(a, b) && !writes_into(b, a);
}

/* The iterations that one of several rounds takes from a side. */
static loop_part part_of_round(const omp2cl_execution *execution, loop_part side, long long round,
                               long long rounds) {
  long long begin = side.v[OMP2CL_BEGIN].i, count = trip_count(side.v);
  return inspect_part(execution, begin + (long long)((omp2cl_wide)count * round / rounds),
                     begin + (long long)((omp2cl_wide)count * (round + 1) / rounds));
}

/* OpenMP runs what is left of a side, since the original loop can no longer start over. */
static void finish_on_host(const omp2cl_execution *execution, loop_part side, long long begin) {
  if (begin == side.v[OMP2CL_END].i) return;
  omp2cl_sync_all(omp2cl_state_of(execution->loop)->place);
  side.v[OMP2CL_BEGIN].i = begin;
  omp2cl_run_partition(execution->loop, side.v, execution->rendezvous);
}

/* Moves each side's next iteration past those that have run. */
static bool run_round(omp2cl_execution *execution, loop_part host, loop_part device,
                      long long *host_next, long long *device_next) {
  if (host.footprint->refusal) return false;
  omp2cl_job job = {.loop = execution->loop,
                    .v = device.v,
                    .footprint = device.footprint,
                    .keep = execution->keep,
                    .host_part = host.v,
                    .rendezvous = execution->rendezvous};
  omp2cl_sync_footprint(host.footprint, omp2cl_state_of(execution->loop)->place);
  bool ran = omp2cl_run_job(&job) == JOB_RAN;
  execution->host_seconds += job.host_seconds;
  execution->host_ended = job.host_ended;
  execution->reason = job.reason;
  if (job.host_part_ran) *host_next = host.v[OMP2CL_END].i;
  if (ran) *device_next = device.v[OMP2CL_END].i;
  return ran;
}

static bool run_sides(omp2cl_execution *execution, loop_part host, loop_part device,
                      long long rounds) {
  long long host_next = host.v[OMP2CL_BEGIN].i, device_next = device.v[OMP2CL_BEGIN].i;
  bool ran = rounds > 1 || run_round(execution, host, device, &host_next, &device_next);
  for (long long round = 0; ran && rounds > 1 && round < rounds; round++) {
    loop_part ours = part_of_round(execution, host, round, rounds);
    loop_part theirs = part_of_round(execution, device, round, rounds);
    ran = run_round(execution, ours, theirs, &host_next, &device_next);
    release_part(ours);
    release_part(theirs);
  }
  execution->was_split = ran;
  if (host_next == host.v[OMP2CL_BEGIN].i) return false;
  omp2cl_publish_residency();
  finish_on_host(execution, host, host_next);
  finish_on_host(execution, device, device_next);
  return true;
}

bool omp2cl_split(omp2cl_execution *execution, long long longest) {
  const omp2cl_value *v = execution->v;
  long long for_device = (long long)(execution->fraction * (double)trip_count(v) + 0.5);
  long long for_host = trip_count(v) - for_device, middle = v[OMP2CL_BEGIN].i + for_host;
  long long rounds = (for_device + longest - 1) / longest;
  if (!execution->loop->run_partition || execution->loop->flags & OMP2CL_LOOP_TRAPS || !rounds ||
      for_host < rounds)
    return false;
  loop_part host = inspect_part(execution, v[OMP2CL_BEGIN].i, middle);
  loop_part device = inspect_part(execution, middle, v[OMP2CL_END].i);
  bool ran = are_independent(host.footprint, device.footprint) &&
             run_sides(execution, host, device, rounds);
  release_part(host);
  release_part(device);
  return ran;
}
