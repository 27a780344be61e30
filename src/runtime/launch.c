/* Turns a kernel's descriptor and the planned slots into OpenCL arguments and a launch. */
#include "job.h"
#include "layout.h"
#include "queue.h"

typedef struct {
  cl_kernel kernel;
  cl_uint next;
  cl_int status;
} argument_list;

static void pass(argument_list *list, size_t size, const void *value) {
  if (!list->status) list->status = omp2cl_cl.SetKernelArg(list->kernel, list->next++, size, value);
}

static void pass_value(argument_list *list, omp2cl_value value, omp2cl_type type) {
  float narrow = type == OMP2CL_F32 ? (float)value.d : 0;
  /* Integers narrow by their low bytes, which come first on every supported host. */
  pass(list, size_of_type(type), type == OMP2CL_F32 ? (const void *)&narrow : (const void *)&value);
}

static void pass_indirect(argument_list *list, const omp2cl_job *job, const omp2cl_reach *reach) {
  long long map[2 * MOST_SEGMENTS];
  for (int at = 0; at < MOST_SEGMENTS; at++) {
    const omp2cl_mirror *mirror =
        at < reach->segment_count ? omp2cl_mirror_at(reach->segments[at].low) : NULL;
    pass(list, sizeof(cl_mem), mirror ? &mirror->buffer.handle : &job->placeholder.handle);
    map[2 * at] = mirror ? reach->segments[at].low : LLONG_MAX;
    map[2 * at + 1] = mirror ? mirror->origin : 0;
  }
  pass(list, sizeof map, map);
}

static void pass_direct(argument_list *list, const omp2cl_job *job, int memory) {
  const omp2cl_reach *reach = &job->footprint->memories[memory];
  cl_mem buffer = job->placeholder.handle;
  long long offset = 0;
  if (reach->segment_count) {
    omp2cl_arrangement arrangement = omp2cl_arrangement_of(job, memory);
    buffer = arrangement.buffer;
    offset = arrangement.base - arrangement.origin;
  }
  pass(list, sizeof(cl_mem), &buffer);
  pass(list, sizeof offset, &offset);
}

static void pass_argument(argument_list *list, const omp2cl_job *job,
                          const omp2cl_argument *argument) {
  int index = argument->index;
  switch (argument->kind) {
  case OMP2CL_ARG_VALUE: pass_value(list, job->v[index], argument->type); break;
  case OMP2CL_ARG_TEMPORARY: pass(list, sizeof(cl_mem), &job->temporaries[index].handle); break;
  case OMP2CL_ARG_LOCAL: pass(list, (size_t)greater(job->v[index].i, 1), NULL); break;
  case OMP2CL_ARG_MEMORY:
    if (job->loop->memories[index].kind == OMP2CL_INDIRECT)
      pass_indirect(list, job, &job->footprint->memories[index]);
    else pass_direct(list, job, index);
    break;
  }
}

bool omp2cl_launch_kernel(const omp2cl_job *job, int index) {
  const omp2cl_kernel *kernel = &job->variant->kernels[index];
  omp2cl_launch launch = {.kernel = job->program->kernels[index].handle,
                          .dimensions = kernel->dimensions,
                          .name = kernel->name,
                          .state = job->state};
  for (int at = 0; at < kernel->dimensions; at++) {
    long long global = job->v[kernel->geometry + at].i,
              local = job->v[kernel->geometry + kernel->dimensions + at].i;
    if (global <= 0) return true;
    launch.global[at] = (size_t)((global + local - 1) / local * local);
    launch.local[at] = (size_t)local;
  }
  argument_list list = {launch.kernel, 0, CL_SUCCESS};
  for (int at = 0; at < kernel->argument_count; at++)
    pass_argument(&list, job, &kernel->arguments[at]);
  return omp2cl_succeeded(list.status, "clSetKernelArg") && omp2cl_enqueue(&launch);
}

bool omp2cl_takes_result(const omp2cl_job *job, int index) {
  const omp2cl_kernel *kernel = &job->variant->kernels[index];
  for (int at = 0; at < kernel->argument_count; at++) {
    const omp2cl_argument *argument = &kernel->arguments[at];
    if (argument->kind == OMP2CL_ARG_MEMORY &&
        is_result_memory(&job->loop->memories[argument->index]))
      return true;
  }
  return false;
}
