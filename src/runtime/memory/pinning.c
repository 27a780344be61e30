/* An integrated GPU works on the host's own pages, which its driver pins for as long as the buffer
 * over them lives. If the host unmapped them meanwhile, kernels would go on using the old ones. */
#include "memory/buffers.h"
#include "memory/residency.h"

static bool pinning_was_refused;

omp2cl_buffer_handle omp2cl_pin_pages(const omp2cl_device_buffer *device_buffer) {
  long long size = device_buffer->range.high - device_buffer->range.low;
  void *pages = pointer_to(device_buffer->range.low);
  omp2cl_buffer_handle handle = device_buffer->is_writable
                                    ? omp2cl_create_buffer(size, pages)
                                    : omp2cl_create_read_only_buffer(size, pages);
  pinning_was_refused = !handle;
  return handle;
}

bool omp2cl_stop_sharing_if_refused(void) {
  if (!pinning_was_refused) return false;
  pinning_was_refused = false;
  omp2cl_withdraw(ALL_ADDRESSES, "the device cannot share its memory");
  omp2cl_drop_device_buffers(LLONG_MIN, LLONG_MAX);
  omp2cl_the_device.shared_memory = false;
  return true;
}

bool omp2cl_has_pinned_pages(void) {
  return device_pins_pages() && omp2cl_device_buffer_at(LLONG_MIN);
}

void omp2cl_unpin_pages(omp2cl_range range) {
  if (!device_pins_pages()) return;
  /* A speculative range may reach into free memory, which freeing any block can unmap. */
  for (const omp2cl_device_buffer *each = omp2cl_device_buffer_at(LLONG_MIN); each;) {
    omp2cl_range pinned = each->range;
    if (each->is_speculative || ranges_meet(pinned, range))
      omp2cl_drop_device_buffers(pinned.low, pinned.high);
    each = omp2cl_device_buffer_at(pinned.high);
  }
}

static omp2cl_range offsets_in(const omp2cl_device_buffer *device_buffer, omp2cl_range range) {
  return (omp2cl_range){range.low - device_buffer->origin, range.high - device_buffer->origin};
}

static bool share_inputs_in(const omp2cl_device_buffer *device_buffer, const omp2cl_ranges *inputs) {
  omp2cl_ranges pieces = omp2cl_within(inputs, device_buffer->range);
  /* One region will do, unless the device has newer bytes in its gaps. */
  omp2cl_range hull = omp2cl_hull(&pieces);
  if (pieces.count && !omp2cl_overlaps(&omp2cl_tracked.dirty, hull)) omp2cl_include(&pieces, hull);
  bool shared = true;
  EACH_RANGE(piece, &pieces)
    shared = shared &&
             omp2cl_announce_input(device_buffer->buffer.handle, offsets_in(device_buffer, *piece));
  omp2cl_free_ranges(&pieces);
  return shared;
}

bool omp2cl_share_inputs(const omp2cl_ranges *ranges, const omp2cl_ranges *current) {
  if (!device_pins_pages()) return true;
  omp2cl_ranges inputs = omp2cl_difference(ranges, current);
  omp2cl_range span = omp2cl_hull(&inputs);
  bool shared = true;
  EACH_DEVICE_BUFFER(device_buffer, span) shared = shared && share_inputs_in(device_buffer, &inputs);
  omp2cl_free_ranges(&inputs);
  return shared;
}

void omp2cl_share_outputs(const omp2cl_ranges *ranges) {
  if (!device_pins_pages()) return;
  omp2cl_range span = omp2cl_hull(ranges);
  EACH_DEVICE_BUFFER(device_buffer, span) {
    omp2cl_ranges pieces = omp2cl_within(ranges, device_buffer->range);
    EACH_RANGE(piece, &pieces)
      omp2cl_announce_output(device_buffer->buffer.handle, offsets_in(device_buffer, *piece));
    omp2cl_free_ranges(&pieces);
  }
}
