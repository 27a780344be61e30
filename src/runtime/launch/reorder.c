/* Decides whether a variant gets its layouts. The future is unknown, so an array is transposed once
 * the wrong layout has cost as much extra traffic as transposing would. */
#include "launch/job.h"
#include "memory/layout.h"
#include "policy/decide.h"

/* What a coalesced access of 8 bytes saves over one that has a sector to itself. */
enum { BYTES_SAVED_BY_ACCESS = 24 };

static bool overlaps_another(const omp2cl_footprint *footprint, int memory) {
  for (int other = 0; other < footprint->loop->memory_count; other++) {
    const omp2cl_reach *reach = &footprint->memories[other];
    for (int at = 0; other != memory && at < reach->segment_count; at++)
      if (ranges_meet(reach->segments[at], *footprint->memories[memory].segments)) return true;
  }
  return false;
}

static bool layouts_are_possible(const omp2cl_job *job, const omp2cl_variant *variant) {
  long long bytes = omp2cl_bytes_in(&job->footprint->touched);
  for (int at = 0; at < variant->layout_count; at++) {
    int memory = variant->layouts[at].memory;
    const omp2cl_reach *reach = &job->footprint->memories[memory];
    if (!reach->segment_count) continue;
    omp2cl_arrangement wanted = omp2cl_wanted_arrangement(OPERANDS(job), variant, memory);
    if (wanted.record <= wanted.cell || wanted.record > omp2cl_the_device.largest_buffer ||
        wanted.base % wanted.cell || reach->segments->low < wanted.base ||
        is_result_memory(&job->loop->memories[memory]) || overlaps_another(job->footprint, memory))
      return false;
    omp2cl_range blocks = omp2cl_blocks_around(&wanted, *reach->segments);
    if (blocks.high - blocks.low > omp2cl_the_device.largest_buffer) return false;
    bytes += blocks.high - blocks.low;
  }
  return bytes <= omp2cl_memory_budget() / 2;
}

static bool layouts_pay(const omp2cl_job *job, int index) {
  const omp2cl_variant *variant = &job->loop->variants[index];
  /* The variant after the last one with layouts needs the host's order, which has a price too. */
  bool is_last = !variant[1].layout_count;
  double elements = 0, saving = 0;
  for (int at = 0; at < variant->layout_count; at++) {
    const omp2cl_layout *layout = &variant->layouts[at];
    const omp2cl_reach *reach = &job->footprint->memories[layout->memory];
    if (!reach->segment_count) continue;
    omp2cl_arrangement wanted = omp2cl_wanted_arrangement(OPERANDS(job), variant, layout->memory);
    long long bytes = omp2cl_bytes_to_permute(&wanted, *reach->segments, is_last);
    if (!bytes) continue;
    elements += (double)bytes / (double)wanted.cell;
    double now = (double)job->v[layout->plan + 1].i;
    omp2cl_device_buffer *device_buffer = omp2cl_device_buffer_at(reach->segments->low);
    saving += device_buffer && ranges_meet(device_buffer->range, *reach->segments)
                  ? device_buffer->forgone += now
                  : now;
  }
  if (elements > 0 && !omp2cl_reorder_pays(job->loop, elements, saving / BYTES_SAVED_BY_ACCESS))
    return false;
  for (int at = 0; elements > 0 && at < variant->layout_count; at++) {
    const omp2cl_reach *reach = &job->footprint->memories[variant->layouts[at].memory];
    omp2cl_device_buffer *device_buffer =
        reach->segment_count ? omp2cl_device_buffer_at(reach->segments->low) : NULL;
    if (device_buffer) device_buffer->forgone = 0;
  }
  return true;
}

const char *omp2cl_why_not_reorder(const omp2cl_job *job, int index) {
  const omp2cl_variant *variant = &job->loop->variants[index];
  omp2cl_reorder_mode mode = omp2cl_get_settings()->reorder;
  if (!variant->layout_count) return NULL;
  /* On shared memory, a transpose back would store bytes that the loop did not write. */
  if (mode == REORDER_NEVER || omp2cl_the_device.shared_memory) return "it needs another layout";
  if (!layouts_are_possible(job, variant)) return "its arrays cannot be reordered";
  if (mode == REORDER_AUTO && !layouts_pay(job, index)) return "reordering would not pay yet";
  return omp2cl_can_permute() ? NULL : "the device cannot transpose";
}
