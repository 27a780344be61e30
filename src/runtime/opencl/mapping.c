/* A driver may cache a buffer over the host's memory. Mapping a region is what makes it store the
 * device's bytes on the host, and unmapping one that was mapped for writing what makes it take the
 * host's. Only the bytes in question are mapped: the rest of their pages is not ours to store to. */
#include "opencl/opencl.h"

/* What queued kernels write in one buffer, as offsets. It is mapped when the host next waits. */
typedef struct unmapped_output {
  struct unmapped_output *next;
  cl_mem buffer;
  omp2cl_ranges ranges;
} unmapped_output;

static unmapped_output *unmapped_outputs;

static bool map_and_unmap(cl_mem buffer, omp2cl_range range, cl_ulong access) {
  cl_int status;
  void *mapped = omp2cl_cl.EnqueueMapBuffer(omp2cl_cl.queue, buffer, false, access,
                                            (size_t)range.low, (size_t)(range.high - range.low), 0,
                                            NULL, omp2cl_new_command("a queued map", NULL), &status);
  if (!omp2cl_was_queued(status, "clEnqueueMapBuffer")) return false;
  status = omp2cl_cl.EnqueueUnmapMemObject(omp2cl_cl.queue, buffer, mapped, 0, NULL,
                                           omp2cl_new_command("a queued unmap", NULL));
  return omp2cl_was_queued(status, "clEnqueueUnmapMemObject");
}

bool omp2cl_announce_input(cl_mem buffer, omp2cl_range range) {
  return map_and_unmap(buffer, range, CL_MAP_WRITE_INVALIDATE_REGION);
}

void omp2cl_announce_output(cl_mem buffer, omp2cl_range range) {
  unmapped_output *output = unmapped_outputs;
  while (output && output->buffer != buffer) output = output->next;
  if (!output) {
    output = omp2cl_allocate(1, sizeof *output);
    *output = (unmapped_output){.next = unmapped_outputs, .buffer = buffer};
    unmapped_outputs = output;
  }
  omp2cl_include(&output->ranges, range);
}

bool omp2cl_map_outputs(void) {
  bool mapped = true;
  for (unmapped_output *output; (output = unmapped_outputs); free(output)) {
    unmapped_outputs = output->next;
    EACH_RANGE(range, &output->ranges)
      mapped = mapped && map_and_unmap(output->buffer, *range, CL_MAP_READ);
    omp2cl_free_ranges(&output->ranges);
  }
  return mapped;
}
