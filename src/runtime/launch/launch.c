/* Turns a kernel's descriptor and the planned slots into arguments and a launch. */
#include "launch/job.h"
#include "memory/layout.h"
#include "memory/result_block.h"

typedef struct {
  omp2cl_kernel_handle kernel;
  int next;
  bool accepted; /* All so far. */
} argument_list;

static void pass_bytes(argument_list *list, size_t size, const void *value) {
  list->accepted = list->accepted && omp2cl_set_argument(list->kernel, list->next++, size, value);
}

static void pass_value(argument_list *list, omp2cl_value value, omp2cl_type type) {
  float narrow = type == OMP2CL_F32 ? (float)value.d : 0;
  /* Integers narrow by their low bytes, which come first on every supported host. */
  pass_bytes(list, size_of_type(type), type == OMP2CL_F32 ? (const void *)&narrow : (const void *)&value);
}

static void pass_indirect(argument_list *list, const omp2cl_job *job, const omp2cl_reach *reach) {
  long long map[2 * MOST_SEGMENTS];
  for (int at = 0; at < MOST_SEGMENTS; at++) {
    const omp2cl_device_buffer *device_buffer =
        at < reach->segment_count ? omp2cl_device_buffer_at(reach->segments[at].low) : NULL;
    pass_bytes(list, sizeof(omp2cl_buffer_handle),
               device_buffer ? &device_buffer->buffer.handle : &job->placeholder.handle);
    map[2 * at] = device_buffer ? reach->segments[at].low : LLONG_MAX;
    map[2 * at + 1] = device_buffer ? device_buffer->origin : 0;
  }
  pass_bytes(list, sizeof map, map);
}

static void pass_direct(argument_list *list, const omp2cl_job *job, int memory) {
  const omp2cl_reach *reach = &job->footprint->memories[memory];
  omp2cl_buffer_handle buffer = job->placeholder.handle;
  long long offset = 0;
  if (reach->segment_count) {
    omp2cl_arrangement arrangement = omp2cl_arrangement_of(OPERANDS(job), memory);
    buffer = arrangement.buffer;
    offset = arrangement.base - arrangement.origin;
  }
  pass_bytes(list, sizeof(omp2cl_buffer_handle), &buffer);
  pass_bytes(list, sizeof offset, &offset);
}

static void pass_argument(argument_list *list, const omp2cl_job *job,
                          const omp2cl_argument *argument) {
  int index = argument->index;
  omp2cl_result_place results = omp2cl_reserved_results();
  switch (argument->kind) {
  case OMP2CL_ARG_VALUE: pass_value(list, job->v[index], argument->type); break;
  case OMP2CL_ARG_TEMPORARY:
    pass_bytes(list, sizeof(omp2cl_buffer_handle),
               may_trap(job) && index == job->variant->trap ? &results.buffer
                                                            : &job->temporaries[index].handle);
    break;
  case OMP2CL_ARG_TOTALS:
    pass_bytes(list, sizeof(omp2cl_buffer_handle), &results.buffer);
    pass_bytes(list, sizeof results.offset, &results.offset);
    break;
  case OMP2CL_ARG_LOCAL: pass_bytes(list, (size_t)greater(job->v[index].i, 1), NULL); break;
  case OMP2CL_ARG_MEMORY:
    if (job->loop->memories[index].kind == OMP2CL_INDIRECT)
      pass_indirect(list, job, &job->footprint->memories[index]);
    else pass_direct(list, job, index);
    break;
  }
}

long long omp2cl_group_size(const omp2cl_kernel *kernel, const omp2cl_kernel_limits *limits,
                            const omp2cl_value *v, int dimension) {
  long long size = v[kernel->geometry + kernel->dimensions + dimension].i;
  if (!limits || limits->fixes_group || kernel->dimensions > 1) return size;
  /* Halves divide the planned range as the whole does. */
  while (size % 2 == 0 && size > lesser(limits->largest_group, omp2cl_the_device.largest_group))
    size /= 2;
  return size;
}

bool omp2cl_launch_kernel(const omp2cl_job *job, int index) {
  const omp2cl_kernel *kernel = &job->variant->kernels[index];
  omp2cl_launch launch = {.kernel = job->program->kernels[index].handle,
                          .dimensions = kernel->dimensions,
                          .name = kernel->name,
                          .state = job->state};
  for (int at = 0; at < kernel->dimensions; at++) {
    long long global = job->v[kernel->geometry + at].i,
              local = omp2cl_group_size(kernel, &job->program->kernels[index].limits, job->v, at);
    if (global <= 0) return true;
    launch.global[at] = (size_t)((global + local - 1) / local * local);
    launch.local[at] = (size_t)local;
  }
  argument_list list = {launch.kernel, 0, true};
  for (int at = 0; at < kernel->argument_count; at++)
    pass_argument(&list, job, &kernel->arguments[at]);
  return list.accepted && omp2cl_enqueue(&launch);
}

static bool takes_memory(const omp2cl_kernel *kernel, int memory) {
  for (int at = 0; at < kernel->argument_count; at++)
    if (kernel->arguments[at].kind == OMP2CL_ARG_MEMORY && kernel->arguments[at].index == memory)
      return true;
  return false;
}

bool omp2cl_takes_result(const omp2cl_job *job, int kernel) {
  for (int at = 0; at < job->loop->memory_count; at++)
    if (is_result_memory(&job->loop->memories[at]) &&
        takes_memory(&job->variant->kernels[kernel], at))
      return true;
  return false;
}

bool omp2cl_stays_on_host(const omp2cl_job *job, int memory) {
  if (!is_result_memory(&job->loop->memories[memory])) return false;
  for (int at = 0; at < job->variant->kernel_count; at++)
    if (takes_memory(&job->variant->kernels[at], memory)) return false;
  return true;
}
