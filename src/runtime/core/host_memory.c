/* Reads memory that may be unmapped by having the kernel do it, which reports a fault as an error.
 */
#include "core/host_memory.h"

#include <sys/uio.h>

/* For systems that lack or forbid process_vm_readv. A page always fits in an empty pipe. */
static bool copy_through_pipe(char *into, omp2cl_range range) {
  int ends[2];
  if (pipe(ends)) omp2cl_fatal("cannot check which memory is readable: %s", strerror(errno));
  bool whole = true;
  for (long long at = range.low; at < range.high; at = page_end(at)) {
    ssize_t size = (ssize_t)(lesser(page_end(at), range.high) - at);
    whole &= write(ends[1], pointer_to(at), (size_t)size) == size &&
             read(ends[0], into + (at - range.low), (size_t)size) == size;
  }
  close(ends[0]);
  close(ends[1]);
  return whole;
}

bool omp2cl_copy_readable(void *into, omp2cl_range range) {
  char *next = into;
  bool whole = true;
#ifdef __linux__
  while (range.low < range.high) {
    size_t size = (size_t)(range.high - range.low);
    struct iovec ours = {next, size}, theirs = {pointer_to(range.low), size};
    ssize_t copied = process_vm_readv(getpid(), &ours, 1, &theirs, 1, 0);
    if (copied < 0 && errno != EFAULT) break;
    long long done = copied > 0 ? copied : lesser(page_end(range.low), range.high) - range.low;
    whole &= copied > 0;
    range.low += done;
    next += done;
  }
  if (range.low == range.high) return whole;
#endif
  return copy_through_pipe(next, range) && whole;
}

__attribute__((no_sanitize_address)) void omp2cl_copy_unchecked(void *into, omp2cl_range range) {
  const volatile char *from = pointer_to(range.low);
  for (long long at = 0; at < range.high - range.low; at++) ((char *)into)[at] = from[at];
}

void omp2cl_copy_from_host(void *into, omp2cl_range range, bool speculative) {
  if (speculative) omp2cl_copy_readable(into, range);
  else memcpy(into, pointer_to(range.low), (size_t)(range.high - range.low));
}

void omp2cl_store_changes(omp2cl_range range, const char *now, const char *before) {
  char *host = pointer_to(range.low);
  size_t size = (size_t)(range.high - range.low);
  for (size_t word = 0; word < size; word += 8) {
    if (word + 8 <= size && !memcmp(now + word, before + word, 8)) continue;
    for (size_t at = word; at < word + 8 && at < size; at++)
      if (now[at] != before[at]) host[at] = now[at];
  }
}

bool omp2cl_take_snapshot(omp2cl_snapshot *snapshot, const omp2cl_ranges *ranges,
                          bool speculative) {
  *snapshot = (omp2cl_snapshot){.speculative = speculative};
  char *next = snapshot->bytes = calloc((size_t)omp2cl_bytes_in(ranges) + 1, 1);
  if (!next) return false;
  omp2cl_include_all(&snapshot->ranges, ranges);
  EACH_RANGE(range, ranges) {
    omp2cl_copy_from_host(next, *range, speculative);
    next += range->high - range->low;
  }
  return true;
}

void omp2cl_restore_snapshot(const omp2cl_snapshot *snapshot) {
  const char *saved = snapshot->bytes;
  EACH_RANGE(range, &snapshot->ranges) {
    omp2cl_store_changes(*range, saved, pointer_to(range->low));
    saved += range->high - range->low;
  }
}

void omp2cl_free_snapshot(omp2cl_snapshot *snapshot) {
  omp2cl_free_ranges(&snapshot->ranges);
  free(snapshot->bytes);
  snapshot->bytes = NULL;
}
