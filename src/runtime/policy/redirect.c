#include "policy/redirect.h"

#include "core/host_memory.h"

enum { COPY_ALIGNMENT = 64 };

static bool copy_written_memories(const omp2cl_redirection *redirection,
                                  const omp2cl_footprint *footprint, omp2cl_value *v,
                                  long long most_bytes, omp2cl_ranges *copied) {
  char **copies = redirection->blocks;
  const omp2cl_loop *loop = footprint->loop;
  for (int at = 0; at < loop->memory_count; at++) {
    const omp2cl_reach *reach = &footprint->memories[at];
    if (!reach->written.count) continue;
    omp2cl_range span = omp2cl_hull(&reach->touched);
    long long size = span.high - span.low;
    if (loop->memories[at].kind == OMP2CL_INDIRECT || size > most_bytes - omp2cl_bytes_in(copied))
      return false;
    if (!(copies[at] = calloc((size_t)size + COPY_ALIGNMENT, 1))) return false;
    long long start = (long long)(uintptr_t)copies[at];
    start += (span.low - start) & (COPY_ALIGNMENT - 1);
    EACH_RANGE(range, &reach->touched) {
      omp2cl_copy_from_host(pointer_to(start + range->low - span.low), *range,
                            footprint->speculative);
    }
    omp2cl_include(copied, (omp2cl_range){start, start + size});
    v[loop->memories[at].base].i += redirection->shifts[at] = start - span.low;
  }
  return true;
}

/* Other values may derive from a base address, so the inspector must run again to tell. */
static bool writes_only_copies(const omp2cl_footprint *original, omp2cl_value *v,
                               const omp2cl_ranges *copied) {
  omp2cl_footprint *moved = omp2cl_run_inspector(original->loop, v);
  bool confined = !moved->refusal;
  for (int at = 0; confined && at < moved->loop->memory_count; at++) {
    const omp2cl_reach *before = &original->memories[at];
    const omp2cl_ranges *allowed = before->written.count ? copied : &before->touched;
    EACH_RANGE(range, &moved->memories[at].touched) confined &= omp2cl_covers(allowed, *range);
    confined &= before->written.count || !moved->memories[at].written.count;
  }
  omp2cl_release_footprint(moved);
  return confined;
}

bool omp2cl_redirect_writes(omp2cl_redirection *redirection, const omp2cl_footprint *footprint,
                            omp2cl_value *v, long long most_bytes) {
  int count = footprint->loop->memory_count;
  *redirection = (omp2cl_redirection){count, omp2cl_allocate((size_t)count + 1, sizeof(char *)),
                                      omp2cl_allocate((size_t)count + 1, sizeof(long long))};
  omp2cl_ranges copied = {0};
  bool is_confined = !footprint->refusal && footprint->distinct &&
                     copy_written_memories(redirection, footprint, v, most_bytes, &copied) &&
                     writes_only_copies(footprint, v, &copied);
  omp2cl_free_ranges(&copied);
  return is_confined;
}

void omp2cl_free_redirection(omp2cl_redirection *redirection) {
  for (int at = 0; at < redirection->count; at++) free(redirection->blocks[at]);
  free(redirection->blocks);
  free(redirection->shifts);
}
