/* A private copy replaces the storage of its device buffer for one job. */
#include "memory/checkpoint.h"
#include "memory/buffers.h"
#include "memory/residency.h"

#include <sys/mman.h>

struct omp2cl_private_copy {
  omp2cl_private_copy *next;
  omp2cl_device_buffer *device_buffer;
  omp2cl_buffer_handle in_place; /* The device buffer's own buffer. */
  omp2cl_ranges written;
  /* What kernels work on, and what that was where they may write, each from the device buffer's
   * origin on. They are one fresh mapping, so that no other buffer lies over its pages. */
  char *now, *before;
};

void omp2cl_fill_private_copies(const omp2cl_private_copy *private_copies,
                                const omp2cl_ranges *ranges, bool speculative) {
  for (const omp2cl_private_copy *private_copy = private_copies; private_copy;
       private_copy = private_copy->next) {
    long long origin = private_copy->device_buffer->origin;
    omp2cl_ranges inside = omp2cl_within(ranges, private_copy->device_buffer->range);
    omp2cl_ranges written = omp2cl_intersection(&inside, &private_copy->written);
    EACH_RANGE(range, &inside)
      omp2cl_copy_from_host(private_copy->now + (range->low - origin), *range, speculative);
    EACH_RANGE(range, &written)
      memcpy(private_copy->before + (range->low - origin), private_copy->now + (range->low - origin),
             (size_t)(range->high - range->low));
    omp2cl_free_ranges(&inside);
    omp2cl_free_ranges(&written);
  }
}

static bool start_private_copy(omp2cl_private_copy *private_copy) {
  omp2cl_device_buffer *device_buffer = private_copy->device_buffer;
  size_t size = (size_t)device_buffer->buffer.size;
  void *pages = mmap(NULL, 2 * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (!omp2cl_check_allocation(pages != MAP_FAILED)) return false;
  private_copy->now = pages;
  private_copy->before = private_copy->now + size;
  if (omp2cl_overlaps(&omp2cl_tracked.dirty, device_buffer->range) && !omp2cl_finish())
    omp2cl_stop_for_lost_data();
  omp2cl_buffer_handle buffer = omp2cl_create_buffer((long long)size, private_copy->now);
  if (!buffer) return false;
  device_buffer->buffer.handle = buffer;
  return true;
}

static bool writes_logged_bytes(const omp2cl_footprint *footprint,
                                const omp2cl_device_buffer *device_buffer) {
  omp2cl_ranges written = omp2cl_within(&footprint->written, device_buffer->range);
  bool logged = omp2cl_logs_any(&written);
  omp2cl_free_ranges(&written);
  return logged;
}

bool omp2cl_make_private_copies(omp2cl_private_copy **private_copies,
                                const omp2cl_footprint *footprint) {
  if (!omp2cl_logs_any(&footprint->written)) return true;
  omp2cl_range span = omp2cl_hull(&footprint->written);
  EACH_DEVICE_BUFFER(device_buffer, span) {
    if (!writes_logged_bytes(footprint, device_buffer)) continue;
    omp2cl_private_copy *private_copy = omp2cl_allocate(1, sizeof *private_copy);
    *private_copy =
        (omp2cl_private_copy){.next = *private_copies,
                              .device_buffer = device_buffer,
                              .in_place = device_buffer->buffer.handle,
                              .written = omp2cl_within(&footprint->written, device_buffer->range)};
    *private_copies = private_copy;
    omp2cl_ranges results = omp2cl_within(&footprint->results, device_buffer->range);
    omp2cl_include_all(&private_copy->written, &results);
    omp2cl_free_ranges(&results);
    if (!start_private_copy(private_copy)) return false;
  }
  omp2cl_fill_private_copies(*private_copies, &footprint->touched, footprint->speculative);
  return true;
}

void omp2cl_commit_private_copies(const omp2cl_private_copy *private_copies) {
  for (const omp2cl_private_copy *private_copy = private_copies; private_copy;
       private_copy = private_copy->next) {
    EACH_RANGE(range, &private_copy->written) {
      long long offset = range->low - private_copy->device_buffer->origin;
      omp2cl_store_output(*range, private_copy->now + offset, private_copy->before + offset);
    }
  }
}

void omp2cl_drop_private_copies(omp2cl_private_copy *private_copies) {
  for (omp2cl_private_copy *private_copy; (private_copy = private_copies); free(private_copy)) {
    private_copies = private_copy->next;
    omp2cl_buffer_handle *buffer = &private_copy->device_buffer->buffer.handle;
    if (*buffer != private_copy->in_place) omp2cl_release_buffer(*buffer);
    *buffer = private_copy->in_place;
    omp2cl_free_ranges(&private_copy->written);
    if (private_copy->now)
      munmap(private_copy->now, 2 * (size_t)(private_copy->before - private_copy->now));
  }
}
