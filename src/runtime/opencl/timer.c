/* Turns the device's time stamps into the host's seconds. They should count nanoseconds, but Apple
 * Silicon's count ticks of 41.7, so their rate is checked against the host's clock. */
#include "opencl/opencl.h"

/* A command's stamps, and two readings of the host's clock between which they were taken. */
typedef struct {
  cl_ulong queued, ended;
  double before, after;
} stamped_command;

static double seconds_per_tick = 1e-9;

/* 0 if the driver has none. */
static cl_ulong stamp_of(cl_event event, cl_uint what) {
  cl_ulong ticks = 0;
  return omp2cl_cl.GetEventProfilingInfo(event, what, sizeof ticks, &ticks, NULL) ? 0 : ticks;
}

void omp2cl_check_device_timer(cl_event event, double enqueued, double now) {
  static const double shortest_gap = 2e-4, tolerated = 1.5;
  static stamped_command first;
  stamped_command latest = {stamp_of(event, CL_PROFILING_COMMAND_QUEUED),
                            stamp_of(event, CL_PROFILING_COMMAND_END), enqueued, now};
  if (!latest.queued || latest.ended < latest.queued) return;
  if (!first.queued || latest.queued <= first.ended) {
    first = latest;
    return;
  }
  if (latest.before - first.after < shortest_gap) return;
  double at_least = (latest.before - first.after) / (double)(latest.queued - first.ended);
  double at_most = (latest.after - first.before) / (double)(latest.ended - first.queued);
  seconds_per_tick = at_least > 1e-9 * tolerated  ? at_least
                     : at_most < 1e-9 / tolerated ? at_most
                                                  : 1e-9;
}

omp2cl_period omp2cl_time_of(cl_event event, double enqueued, double now) {
  cl_ulong started = stamp_of(event, CL_PROFILING_COMMAND_START),
           ended = stamp_of(event, CL_PROFILING_COMMAND_END);
  if (!started || ended < started) return (omp2cl_period){0, 0};
  double seconds = least(seconds_per_tick * (double)greater((long long)(ended - started), 1),
                         now - enqueued);
  double start = enqueued;
  if (omp2cl_get_settings()->trace) {
    cl_ulong queued = stamp_of(event, CL_PROFILING_COMMAND_QUEUED);
    if (queued < started)
      start = least(start + seconds_per_tick * (double)(started - queued), now - seconds);
  }
  return (omp2cl_period){start, start + seconds};
}
