/* On a discrete device, loops that share data are grouped, since on different sides they would copy
 * it back and forth. */
#include "policy/projection.h"

#define LOAD_SECONDS 0.02       /* A program from the binary cache. */
#define CALIBRATION_SECONDS 0.3 /* Mostly building its kernel. */
/* A process's first compilation loads the compiler. PoCL reads 10 MB of built-in functions. */
#define CPU_COMPILER_SECONDS 0.85
#define GPU_COMPILER_SECONDS 0.3

void omp2cl_join(const omp2cl_profile *entry, const omp2cl_profile *other) {
  uint64_t absorbed = other->history.group, group = entry->history.group;
  if (absorbed == group) return;
  EACH_PROFILE(each)
    if (each->history.group == absorbed) each->history.group = group;
}

bool omp2cl_moves_with(const omp2cl_profile *entry, const omp2cl_profile *other) {
  if (other == entry) return true;
  /* A loop that will not run again, such as an initialisation, neither counts nor moves. */
  return other->history.group == entry->history.group && omp2cl_future_calls(other) >= 1;
}

/* Seconds to compile or load its kernels, if this run has not. */
static double build_cost(const omp2cl_profile *entry) {
  if (entry->built) return 0;
  return entry->history.compiled ? LOAD_SECONDS : entry->history.build_seconds;
}

/* What it costs the group, for each execution, that this loop stays on the host. */
static double detour_of(const omp2cl_profile *entry) {
  double bytes = entry->detour_bytes > 0 ? entry->detour_bytes : entry->history.bytes;
  return bytes / omp2cl_get_machine()->link_rate;
}

static double calls_ahead(const omp2cl_profile *entry) {
  return most(omp2cl_future_calls(entry), 1);
}

bool omp2cl_follows(const omp2cl_profile *entry) {
  double saving = omp2cl_seconds_on(entry, SIDE_HOST) + detour_of(entry) -
                  omp2cl_seconds_on(entry, omp2cl_offloaded_side(entry));
  /* A small loop is first profiled after its group has moved, so the group's counts predict
   * better. */
  double calls = calls_ahead(entry);
  EACH_PROFILE(each)
    if (entry->calls > 0 && each->side != SIDE_HOST && each->history.group == entry->history.group)
      calls = most(calls, omp2cl_future_calls(each));
  return !entry->history.failed && calls * saving > build_cost(entry);
}

static double start_cost(const omp2cl_profile *entry, bool compiles) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  bool calibrates =
      !machine->is_cpu && !machine->calibrated && !omp2cl_is_measured(entry, SIDE_DEVICE);
  double seconds = omp2cl_running_device() ? 0 : machine->start_seconds;
  if (calibrates) seconds += CALIBRATION_SECONDS;
  if ((compiles || calibrates) && !omp2cl_this_run()->compiler_is_loaded)
    seconds += machine->is_cpu ? CPU_COMPILER_SECONDS : GPU_COMPILER_SECONDS;
  return seconds;
}

/* The bytes that it would send and bring back, given what the device holds already. */
static double bytes_to_move(const omp2cl_profile *entry) {
  bool inspected = entry->side == SIDE_HOST && entry->traffic.span_count > 0;
  return inspected ? entry->traffic.to_device + entry->traffic.written : entry->history.bytes;
}

omp2cl_projection omp2cl_projection_of(const omp2cl_profile *entry) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  omp2cl_projection projection = {0};
  bool compiles = false;
  EACH_PROFILE(each) {
    if (!omp2cl_moves_with(entry, each)) continue;
    double calls = calls_ahead(each), host = omp2cl_seconds_on(each, SIDE_HOST);
    if (each != entry && each->side == SIDE_HOST && !omp2cl_follows(each)) {
      /* Once the entry has moved, its own timings show the detours. */
      double detours =
          entry->side == SIDE_HOST ? least(calls, calls_ahead(entry)) * detour_of(each) : 0;
      projection.offloaded += detours;
      projection.gain -= detours;
      continue;
    }
    projection.host += calls * host;
    if (omp2cl_is_measured(each, SIDE_HOST)) projection.timed_host += calls * host;
    projection.offloaded += calls * omp2cl_seconds_on(each, omp2cl_offloaded_side(each));
    projection.gain += calls * omp2cl_gain_per_call(each);
    projection.per_run += (each->calls + calls) * host;
    projection.build += build_cost(each);
    compiles |= !each->history.compiled;
    if (each->history.resides && !machine->shared_memory)
      projection.move = most(projection.move, bytes_to_move(each) / machine->link_rate);
    if (each->side == SIDE_HOST) projection.move = most(projection.move, each->history.move_seconds);
  }
  projection.start = start_cost(entry, compiles);
  return projection;
}

double omp2cl_shared_costs(const omp2cl_profile *entry, const omp2cl_projection *projection) {
  double at_other_sizes = 0, of_other_loops = 0;
  EACH_PROFILE(each) {
    if (omp2cl_moves_with(entry, each) || !omp2cl_knows_host(each)) continue;
    double gain = omp2cl_future_calls(each) * omp2cl_gain_per_call(each);
    if (gain <= 0) continue;
    if (each->history.loop == entry->history.loop) at_other_sizes += gain;
    else of_other_loops += most(gain - build_cost(each), 0);
  }
  return least(at_other_sizes + least(of_other_loops, projection->start),
               build_cost(entry) + projection->start);
}

omp2cl_run_projection omp2cl_project_run(void) {
  double in_loops = 0, by_periods = 0, gain = 0;
  EACH_PROFILE(each) {
    if (!omp2cl_knows_host(each)) continue;
    double calls = omp2cl_future_calls(each);
    in_loops += calls * omp2cl_seconds_on(each, each->side);
    if (each->periods.count >= 3)
      by_periods = most(by_periods, calls * omp2cl_median(&each->periods));
    gain += calls * most(omp2cl_gain_per_call(each), 0);
  }
  double elapsed = omp2cl_now() - omp2cl_this_run()->began;
  return (omp2cl_run_projection){elapsed + most(in_loops, by_periods), gain};
}
