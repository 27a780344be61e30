/* A shadow takes the place of its mirror's buffer for one job. */
#include "shadow.h"
#include "checkpoint.h"
#include "queue.h"
#include "residency.h"

struct omp2cl_shadow {
  omp2cl_shadow *next;
  omp2cl_mirror *mirror;
  cl_mem in_place; /* The mirror's own buffer. */
  omp2cl_ranges written;
  char *block;        /* From calloc. It holds these two, each from the mirror's origin on: */
  char *now, *before; /* what kernels work on, and what that was where they may write. */
};

void omp2cl_fill_shadows(const omp2cl_shadow *shadows, const omp2cl_ranges *ranges,
                         bool speculative) {
  for (const omp2cl_shadow *shadow = shadows; shadow; shadow = shadow->next) {
    long long origin = shadow->mirror->origin;
    omp2cl_ranges inside = omp2cl_within(ranges, shadow->mirror->range);
    omp2cl_ranges written = omp2cl_intersection(&inside, &shadow->written);
    EACH_RANGE(range, &inside)
      omp2cl_copy_from_host(shadow->now + (range->low - origin), *range, speculative);
    EACH_RANGE(range, &written)
      memcpy(shadow->before + (range->low - origin), shadow->now + (range->low - origin),
             (size_t)(range->high - range->low));
    omp2cl_free_ranges(&inside);
    omp2cl_free_ranges(&written);
  }
}

static bool start_shadow(omp2cl_shadow *shadow) {
  omp2cl_mirror *mirror = shadow->mirror;
  size_t size = (size_t)mirror->buffer.size;
  shadow->block = calloc(2 * size + SMALLEST_PAGE, 1);
  if (!omp2cl_succeeded(shadow->block ? CL_SUCCESS : ENOMEM, "calloc")) return false;
  shadow->now = shadow->block + -(uintptr_t)shadow->block % SMALLEST_PAGE;
  shadow->before = shadow->now + size;
  if (omp2cl_overlaps(&omp2cl_tracked.dirty, mirror->range) && !omp2cl_finish())
    omp2cl_stop_for_lost_data();
  cl_int status;
  cl_mem buffer = omp2cl_cl.CreateBuffer(
      omp2cl_the_device.context, CL_MEM_READ_WRITE | CL_MEM_USE_HOST_PTR, size, shadow->now, &status);
  if (!omp2cl_succeeded(status, "clCreateBuffer")) return false;
  mirror->buffer.handle = buffer;
  return true;
}

static bool writes_logged_bytes(const omp2cl_footprint *footprint, const omp2cl_mirror *mirror) {
  omp2cl_ranges written = omp2cl_within(&footprint->written, mirror->range);
  bool logged = omp2cl_logs_any(&written);
  omp2cl_free_ranges(&written);
  return logged;
}

bool omp2cl_make_shadows(omp2cl_shadow **shadows, const omp2cl_footprint *footprint) {
  if (!omp2cl_logs_any(&footprint->written)) return true;
  omp2cl_range span = omp2cl_hull(&footprint->written);
  for (omp2cl_mirror *mirror = omp2cl_mirror_at(span.low); mirror && mirror->range.low < span.high;
       mirror = mirror->next) {
    if (!writes_logged_bytes(footprint, mirror)) continue;
    omp2cl_shadow *shadow = omp2cl_allocate(1, sizeof *shadow);
    *shadow = (omp2cl_shadow){.next = *shadows,
                              .mirror = mirror,
                              .in_place = mirror->buffer.handle,
                              .written = omp2cl_within(&footprint->written, mirror->range)};
    *shadows = shadow;
    omp2cl_ranges results = omp2cl_within(&footprint->results, mirror->range);
    omp2cl_include_all(&shadow->written, &results);
    omp2cl_free_ranges(&results);
    if (!start_shadow(shadow)) return false;
  }
  omp2cl_fill_shadows(*shadows, &footprint->touched, footprint->speculative);
  return true;
}

void omp2cl_commit_shadows(const omp2cl_shadow *shadows) {
  for (const omp2cl_shadow *shadow = shadows; shadow; shadow = shadow->next) {
    EACH_RANGE(range, &shadow->written) {
      long long offset = range->low - shadow->mirror->origin;
      omp2cl_store_output(*range, shadow->now + offset, shadow->before + offset);
    }
  }
}

void omp2cl_drop_shadows(omp2cl_shadow *shadows) {
  for (omp2cl_shadow *shadow; (shadow = shadows); free(shadow)) {
    shadows = shadow->next;
    cl_mem *buffer = &shadow->mirror->buffer.handle;
    if (*buffer != shadow->in_place) omp2cl_cl.ReleaseMemObject(*buffer);
    *buffer = shadow->in_place;
    omp2cl_free_ranges(&shadow->written);
    free(shadow->block);
  }
}
