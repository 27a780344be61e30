/* Reuses device buffers, and makes room when memory is short. */
#include "memory/buffers.h"

enum { MOST_POOLED = 32, SMALLEST_BUFFER = 256 };
static omp2cl_buffer pooled[MOST_POOLED]; /* The oldest comes first. */
static int pooled_count;
static long long allocated_bytes;

long long omp2cl_memory_budget(void) { return omp2cl_the_device.memory / 8 * 7; }

static omp2cl_buffer unpool(int at) {
  omp2cl_buffer buffer = pooled[at];
  memmove(&pooled[at], &pooled[at + 1], (size_t)(--pooled_count - at) * sizeof buffer);
  return buffer;
}

static void release_oldest_pooled(void) {
  omp2cl_buffer buffer = unpool(0);
  allocated_bytes -= buffer.size;
  omp2cl_release_buffer(buffer.handle);
}

void omp2cl_empty_pool(void) {
  while (pooled_count) release_oldest_pooled();
}

static bool make_room(void) {
  if (!pooled_count) return omp2cl_evict_repacked() || omp2cl_evict_device_buffer();
  release_oldest_pooled();
  return true;
}

bool omp2cl_make_all_room(void) {
  bool made = false;
  while (make_room()) made = true;
  /* The driver frees a buffer only after the commands that use it. */
  return omp2cl_finish() && made;
}

static omp2cl_buffer create_buffer(long long size) {
  omp2cl_buffer_handle handle = omp2cl_create_buffer(size, NULL);
  if (!handle) return (omp2cl_buffer){0};
  allocated_bytes += size;
  return (omp2cl_buffer){handle, size};
}

omp2cl_buffer omp2cl_take_buffer(long long size) {
  size = greater(size, SMALLEST_BUFFER);
  for (int at = pooled_count - 1; at >= 0; at--)
    if (pooled[at].size >= size && pooled[at].size <= size + size / 4) return unpool(at);
  /* A run of growing sizes must not leave all the smaller ones behind. */
  for (int at = 0; at < pooled_count; at++) {
    if (pooled[at].size < omp2cl_the_device.memory / 256) continue;
    for (int older = 0; older <= at; older++) release_oldest_pooled();
    break;
  }
  while (allocated_bytes + size > omp2cl_memory_budget() && make_room()) {}
  omp2cl_buffer buffer = create_buffer(size);
  if (buffer.handle) return buffer;
  omp2cl_make_all_room();
  return create_buffer(size);
}

void omp2cl_return_buffer(omp2cl_buffer *buffer) {
  if (!buffer->handle) return;
  if (pooled_count == MOST_POOLED) release_oldest_pooled();
  pooled[pooled_count++] = *buffer;
  *buffer = (omp2cl_buffer){0};
}
