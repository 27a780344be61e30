/* Creates, merges and evicts device buffers. A device buffer outlives its data, so that a loop that
 * runs again on the same addresses allocates nothing. */
#include "memory/buffers.h"
#include "memory/layout.h"
#include "memory/residency.h"

enum { MOST_DEVICE_BUFFERS = 256, IDLE_PLACEMENTS = 64, CACHE_LINE_BYTES = 128 };
static omp2cl_device_buffer *all_device_buffers;
static int device_buffer_count;
static long long placement_count; /* A device buffer whose last use is this one is in use. */

omp2cl_device_buffer *omp2cl_device_buffer_at(long long address) {
  omp2cl_device_buffer *device_buffer = all_device_buffers;
  while (device_buffer && device_buffer->range.high <= address) device_buffer = device_buffer->next;
  return device_buffer;
}

static long long device_buffer_origin(omp2cl_extent span) {
  long long boundary = omp2cl_the_device.shared_memory ? 0 : span.anchor & -16;
  return span.range.low - ((span.range.low - boundary) & (CACHE_LINE_BYTES - 1));
}

static long long device_buffer_size(omp2cl_extent span) {
  return (span.range.high - device_buffer_origin(span) + CACHE_LINE_BYTES - 1) & -CACHE_LINE_BYTES;
}

static void free_device_buffer(omp2cl_device_buffer *device_buffer) {
  if (!omp2cl_the_device.shared_memory) omp2cl_return_buffer(&device_buffer->buffer);
  else omp2cl_release_buffer(device_buffer->buffer.handle);
  free(device_buffer->shadow);
  free(device_buffer);
}

static void remove_device_buffer(omp2cl_device_buffer *device_buffer) {
  omp2cl_device_buffer **link = &all_device_buffers;
  while (*link != device_buffer) link = &(*link)->next;
  *link = device_buffer->next;
  device_buffer_count--;
  free_device_buffer(device_buffer);
}

static void evict(omp2cl_device_buffer *device_buffer) {
  omp2cl_withdraw(device_buffer->range, "room was needed on the device");
  omp2cl_forget_views(device_buffer->range);
  omp2cl_exclude(&omp2cl_tracked.copied, device_buffer->range);
  remove_device_buffer(device_buffer);
}

bool omp2cl_evict_device_buffer(void) {
  omp2cl_device_buffer *oldest = all_device_buffers;
  for (omp2cl_device_buffer *device_buffer = all_device_buffers; device_buffer;
       device_buffer = device_buffer->next)
    if (device_buffer->last_use < oldest->last_use) oldest = device_buffer;
  if (!oldest || oldest->last_use == placement_count) return false;
  evict(oldest);
  return true;
}

void omp2cl_drop_device_buffers(long long low, long long high) {
  for (omp2cl_device_buffer *device_buffer;
       (device_buffer = omp2cl_device_buffer_at(low)) && device_buffer->range.low < high;)
    evict(device_buffer);
}

/* Removes empty device buffers that are in the span's way or long idle. */
static void sweep_device_buffers(omp2cl_range span) {
  for (omp2cl_device_buffer *device_buffer = all_device_buffers, *next; device_buffer;
       device_buffer = next) {
    next = device_buffer->next;
    long long idle = placement_count - device_buffer->last_use;
    if (idle > (ranges_meet(device_buffer->range, span) ? 2 : IDLE_PLACEMENTS) &&
        !omp2cl_overlaps(&omp2cl_tracked.valid, device_buffer->range) &&
        !omp2cl_overlaps(&omp2cl_tracked.copied, device_buffer->range)) {
      omp2cl_forget_views(device_buffer->range);
      remove_device_buffer(device_buffer);
    }
  }
  while (device_buffer_count >= MOST_DEVICE_BUFFERS && omp2cl_evict_device_buffer()) {}
}

static omp2cl_device_buffer *new_device_buffer(omp2cl_extent span) {
  omp2cl_device_buffer *device_buffer = omp2cl_allocate(1, sizeof *device_buffer);
  long long size = device_buffer_size(span);
  *device_buffer = (omp2cl_device_buffer){.range = span.range,
                                          .origin = device_buffer_origin(span),
                                          .is_writable = span.is_written || !device_pins_pages(),
                                          .is_speculative = span.is_speculative,
                                          .last_use = placement_count};
  if (device_pins_pages()) {
    device_buffer->buffer = (omp2cl_buffer){omp2cl_pin_pages(device_buffer), size};
  } else if (omp2cl_the_device.shared_memory) {
    device_buffer->buffer =
        (omp2cl_buffer){omp2cl_create_buffer(size, pointer_to(device_buffer->origin)), size};
  } else {
    device_buffer->shadow = calloc((size_t)size, 1);
    if (omp2cl_check_allocation(device_buffer->shadow != NULL))
      device_buffer->buffer = omp2cl_take_buffer(size);
  }
  if (device_buffer->buffer.handle) return device_buffer;
  free_device_buffer(device_buffer);
  return NULL;
}

static bool inherit_data(omp2cl_device_buffer *merged, const omp2cl_device_buffer *old) {
  if (old->writer) merged->writer = old->writer;
  if (omp2cl_the_device.shared_memory) return true;
  omp2cl_ranges kept = omp2cl_within(&omp2cl_tracked.valid, old->range);
  omp2cl_ranges copied = omp2cl_within(&omp2cl_tracked.copied, old->range);
  omp2cl_include_all(&kept, &copied);
  omp2cl_free_ranges(&copied);
  EACH_RANGE(range, &kept) {
    memcpy(merged->shadow + (range->low - merged->origin), old->shadow + (range->low - old->origin),
           (size_t)(range->high - range->low));
  }
  omp2cl_range all = omp2cl_hull(&kept);
  omp2cl_free_ranges(&kept);
  return all.low == all.high ||
         omp2cl_copy_buffer(old->buffer.handle, all.low - old->origin, merged->buffer.handle,
                            all.low - merged->origin, all.high - all.low);
}

static void widen_extent(omp2cl_extent *extent, omp2cl_range range, bool is_written,
                         bool is_speculative) {
  extent->range = (omp2cl_range){lesser(extent->range.low, range.low),
                                 greater(extent->range.high, range.high)};
  extent->is_written |= is_written;
  extent->is_speculative |= is_speculative;
}

/* Makes one device buffer of the span and of all that it overlaps. */
static bool cover_span(omp2cl_extent wanted) {
  omp2cl_extent merged = wanted;
  sweep_device_buffers(wanted.range);
  EACH_DEVICE_BUFFER(old, wanted.range)
    widen_extent(&merged, old->range, old->is_writable, old->is_speculative);
  bool is_oversized = device_buffer_size(merged) >
                      lesser(omp2cl_the_device.largest_buffer, omp2cl_memory_budget() / 2);
  /* Pinned buffers may not overlap even for a moment. */
  if (is_oversized || device_pins_pages())
    omp2cl_drop_device_buffers(wanted.range.low, wanted.range.high);
  if (is_oversized) merged = wanted;
  omp2cl_range range = merged.range;
  omp2cl_device_buffer *device_buffer = new_device_buffer(merged);
  if (!device_buffer) return false;
  EACH_DEVICE_BUFFER(old, range) {
    if (inherit_data(device_buffer, old)) continue;
    free_device_buffer(device_buffer);
    return false;
  }
  for (omp2cl_device_buffer *old;
       (old = omp2cl_device_buffer_at(range.low)) && old->range.low < range.high;)
    remove_device_buffer(old);
  omp2cl_device_buffer **link = &all_device_buffers;
  while (*link && (*link)->range.low < range.low) link = &(*link)->next;
  device_buffer->next = *link;
  *link = device_buffer;
  device_buffer_count++;
  return true;
}

static bool use_device_buffer(omp2cl_extent span) {
  omp2cl_device_buffer *device_buffer = omp2cl_device_buffer_at(span.range.low);
  if (!device_buffer || device_buffer->range.low > span.range.low ||
      device_buffer->range.high < span.range.high ||
      (span.is_written && !device_buffer->is_writable))
    return false;
  device_buffer->last_use = placement_count;
  return true;
}

static int compare_spans(const void *a, const void *b) {
  const omp2cl_extent *left = a, *right = b;
  return (left->range.low > right->range.low) - (left->range.low < right->range.low);
}

/* Spans that overlap must share a buffer. Those that merely touch need not. Returns their count. */
static int merge_spans(omp2cl_extent *spans, int count) {
  long long granule = device_pins_pages() ? page_size() : 1;
  int merged = 0;
  qsort(spans, (size_t)count, sizeof *spans, compare_spans);
  for (int at = 0; at < count; at++) {
    omp2cl_extent span = spans[at];
    span.range = (omp2cl_range){span.range.low & -granule, (span.range.high + granule - 1) & -granule};
    if (merged && span.range.low < spans[merged - 1].range.high)
      widen_extent(&spans[merged - 1], span.range, span.is_written, span.is_speculative);
    else spans[merged++] = span;
  }
  return merged;
}

omp2cl_placement omp2cl_place(omp2cl_extent *spans, int count) {
  count = merge_spans(spans, count);
  long long total = 0;
  for (int at = 0; at < count; at++) {
    if (device_buffer_size(spans[at]) > omp2cl_the_device.largest_buffer) return PLACE_TOO_LARGE;
    total += device_buffer_size(spans[at]);
  }
  if (!omp2cl_the_device.shared_memory && total > omp2cl_memory_budget()) return PLACE_TOO_LARGE;
  placement_count++;
  for (int at = 0; at < count; at++) use_device_buffer(spans[at]);
  /* Covering a span can evict the oversized device buffer of an earlier one, so start over after
   * each. */
  for (int at = 0; at < count; at++) {
    if (use_device_buffer(spans[at])) continue;
    if (!cover_span(spans[at])) return PLACE_FAILED;
    at = -1;
  }
  return PLACED;
}
