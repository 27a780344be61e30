/* Creates, merges and evicts mirrors. A mirror outlives its data, so that a loop that runs again on
 * the same addresses allocates nothing. */
#include "buffers.h"
#include "layout.h"
#include "queue.h"
#include "residency.h"

enum { MOST_MIRRORS = 256, IDLE_PLACEMENTS = 64 };
static omp2cl_mirror *all_mirrors;
static int mirror_count;
static long long placement_count; /* A mirror whose last use is this one is in use. */

omp2cl_mirror *omp2cl_mirror_at(long long address) {
  omp2cl_mirror *mirror = all_mirrors;
  while (mirror && mirror->range.high <= address) mirror = mirror->next;
  return mirror;
}

/* Integrated GPUs share only whole pages. */
static long long mirror_granule(void) {
  return omp2cl_the_device.shared_memory && !omp2cl_the_device.is_cpu ? 4096 : 128;
}

static long long mirror_origin(omp2cl_extent span) {
  long long boundary = omp2cl_the_device.shared_memory ? 0 : span.anchor & -16;
  return span.range.low - ((span.range.low - boundary) & (mirror_granule() - 1));
}

static long long mirror_size(omp2cl_extent span) {
  return (span.range.high - mirror_origin(span) + mirror_granule() - 1) & -mirror_granule();
}

static void free_mirror(omp2cl_mirror *mirror) {
  if (!omp2cl_the_device.shared_memory) omp2cl_return_buffer(&mirror->buffer);
  else if (mirror->buffer.handle) omp2cl_cl.ReleaseMemObject(mirror->buffer.handle);
  free(mirror->twin);
  free(mirror);
}

static void remove_mirror(omp2cl_mirror *mirror) {
  omp2cl_mirror **link = &all_mirrors;
  while (*link != mirror) link = &(*link)->next;
  *link = mirror->next;
  mirror_count--;
  omp2cl_ranges stale =
      omp2cl_difference(&(omp2cl_ranges){&mirror->range, 1, 1}, &omp2cl_tracked.valid);
  omp2cl_exclude_all(&omp2cl_tracked.copied, &stale); /* What is valid has gone to an heir. */
  omp2cl_free_ranges(&stale);
  free_mirror(mirror);
}

static void evict(omp2cl_mirror *mirror) {
  omp2cl_withdraw(mirror->range, "room was needed on the device");
  omp2cl_forget_views(mirror->range);
  remove_mirror(mirror);
}

bool omp2cl_evict_mirror(void) {
  omp2cl_mirror *oldest = all_mirrors;
  for (omp2cl_mirror *mirror = all_mirrors; mirror; mirror = mirror->next)
    if (mirror->last_use < oldest->last_use) oldest = mirror;
  if (!oldest || oldest->last_use == placement_count) return false;
  evict(oldest);
  return true;
}

void omp2cl_drop_mirrors(long long low, long long high) {
  for (omp2cl_mirror *mirror; (mirror = omp2cl_mirror_at(low)) && mirror->range.low < high;)
    evict(mirror);
}

/* Removes empty mirrors that are in the span's way or long idle. */
static void sweep_mirrors(omp2cl_range span) {
  for (omp2cl_mirror *mirror = all_mirrors, *next; mirror; mirror = next) {
    next = mirror->next;
    long long idle = placement_count - mirror->last_use;
    if (idle > (ranges_meet(mirror->range, span) ? 2 : IDLE_PLACEMENTS) &&
        !omp2cl_overlaps(&omp2cl_tracked.valid, mirror->range)) {
      omp2cl_forget_views(mirror->range);
      remove_mirror(mirror);
    }
  }
  while (mirror_count >= MOST_MIRRORS && omp2cl_evict_mirror()) {}
}

static omp2cl_mirror *new_mirror(omp2cl_extent span) {
  omp2cl_mirror *mirror = omp2cl_allocate(1, sizeof *mirror);
  long long size = mirror_size(span);
  *mirror = (omp2cl_mirror){
      .range = span.range, .origin = mirror_origin(span), .last_use = placement_count};
  cl_int status;
  if (omp2cl_the_device.shared_memory) {
    mirror->buffer.size = size;
    mirror->buffer.handle =
        omp2cl_cl.CreateBuffer(omp2cl_the_device.context, CL_MEM_READ_WRITE | CL_MEM_USE_HOST_PTR,
                               (size_t)size, pointer_to(mirror->origin), &status);
    omp2cl_succeeded(status, "clCreateBuffer");
  } else {
    mirror->twin = calloc((size_t)size, 1);
    if (omp2cl_succeeded(mirror->twin ? CL_SUCCESS : ENOMEM, "calloc"))
      mirror->buffer = omp2cl_take_buffer(size);
  }
  if (mirror->buffer.handle) return mirror;
  free_mirror(mirror);
  return NULL;
}

static bool inherit_data(omp2cl_mirror *heir, const omp2cl_mirror *old) {
  if (old->writer) heir->writer = old->writer;
  if (omp2cl_the_device.shared_memory) return true;
  omp2cl_ranges valid = omp2cl_within(&omp2cl_tracked.valid, old->range);
  EACH_RANGE(range, &valid) {
    memcpy(heir->twin + (range->low - heir->origin), old->twin + (range->low - old->origin),
           (size_t)(range->high - range->low));
  }
  omp2cl_range all = omp2cl_hull(&valid);
  omp2cl_free_ranges(&valid);
  return all.low == all.high ||
         omp2cl_copy_buffer(old->buffer.handle, all.low - old->origin, heir->buffer.handle,
                            all.low - heir->origin, all.high - all.low);
}

/* Makes one mirror of the span and of all that it overlaps. */
static bool cover_span(omp2cl_extent wanted) {
  omp2cl_range span = wanted.range, range = span;
  sweep_mirrors(span);
  for (const omp2cl_mirror *old = omp2cl_mirror_at(span.low); old && old->range.low < span.high;
       old = old->next)
    range = (omp2cl_range){lesser(range.low, old->range.low), greater(range.high, old->range.high)};
  if (mirror_size((omp2cl_extent){range, wanted.anchor}) >
      lesser(omp2cl_the_device.largest_buffer, omp2cl_memory_budget() / 2)) {
    omp2cl_drop_mirrors(span.low, span.high);
    range = span;
  }
  omp2cl_mirror *mirror = new_mirror((omp2cl_extent){range, wanted.anchor});
  if (!mirror) return false;
  for (const omp2cl_mirror *old = omp2cl_mirror_at(range.low); old && old->range.low < range.high;
       old = old->next) {
    if (inherit_data(mirror, old)) continue;
    free_mirror(mirror);
    return false;
  }
  for (omp2cl_mirror *old; (old = omp2cl_mirror_at(range.low)) && old->range.low < range.high;)
    remove_mirror(old);
  omp2cl_mirror **link = &all_mirrors;
  while (*link && (*link)->range.low < range.low) link = &(*link)->next;
  mirror->next = *link;
  *link = mirror;
  mirror_count++;
  return true;
}

static bool use_mirror(omp2cl_range span) {
  omp2cl_mirror *mirror = omp2cl_mirror_at(span.low);
  if (!mirror || mirror->range.low > span.low || mirror->range.high < span.high) return false;
  mirror->last_use = placement_count;
  return true;
}

omp2cl_placement omp2cl_place(const omp2cl_extent *spans, int count) {
  long long total = 0;
  for (int at = 0; at < count; at++) {
    if (mirror_size(spans[at]) > omp2cl_the_device.largest_buffer) return PLACE_TOO_LARGE;
    total += mirror_size(spans[at]);
  }
  if (!omp2cl_the_device.shared_memory && total > omp2cl_memory_budget()) return PLACE_TOO_LARGE;
  placement_count++;
  for (int at = 0; at < count; at++) use_mirror(spans[at].range);
  /* Covering a span can evict the oversized mirror of an earlier one, so start over after each. */
  for (int at = 0; at < count; at++) {
    if (use_mirror(spans[at].range)) continue;
    if (!cover_span(spans[at])) return PLACE_FAILED;
    at = -1;
  }
  return PLACED;
}
