#include "memory/residency.h"
#include "memory/footprint.h"

static long long span_width(omp2cl_range span) { return span.high - span.low; }

/* Keeps the widest spans. */
static void note_span(omp2cl_traffic *traffic, omp2cl_range span) {
  if (traffic->span_count < COUNT_OF(traffic->spans)) {
    traffic->spans[traffic->span_count++] = span;
    return;
  }
  omp2cl_range *narrowest = traffic->spans;
  for (int at = 1; at < traffic->span_count; at++)
    if (span_width(traffic->spans[at]) < span_width(*narrowest)) narrowest = &traffic->spans[at];
  if (span_width(*narrowest) < span_width(span)) *narrowest = span;
}

bool omp2cl_measure_traffic(const omp2cl_loop *loop, omp2cl_value *v, omp2cl_traffic *traffic) {
  /* A cached footprint would make host code report its accesses, which costs too much with no
   * device. */
  omp2cl_footprint *footprint = omp2cl_device_footprint(loop, v, omp2cl_running_device());
  *traffic = (omp2cl_traffic){.written = (double)omp2cl_bytes_in(&footprint->written)};
  if (!omp2cl_the_device.shared_memory) {
    omp2cl_ranges missing = omp2cl_difference(&footprint->needed, &omp2cl_tracked.valid);
    omp2cl_ranges stale = omp2cl_intersection(&footprint->needed, &omp2cl_tracked.dirty);
    traffic->to_device = (double)omp2cl_bytes_in(&missing);
    traffic->to_host = (double)omp2cl_bytes_in(&stale);
    omp2cl_free_ranges(&missing);
    omp2cl_free_ranges(&stale);
  }
  for (int at = 0; at < loop->memory_count; at++)
    if (!is_result_memory(&loop->memories[at]))
      note_span(traffic, footprint->memories[at].segments[0]);
  bool accepted = !footprint->refusal;
  omp2cl_release_footprint(footprint);
  return accepted;
}
