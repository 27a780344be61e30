/* Chooses the first variant of a loop that suits the device and the data. */
#include "launch/job.h"

static const char *unmet_need(const omp2cl_job *job, const omp2cl_variant *variant) {
  const omp2cl_device *device = &omp2cl_the_device;
  if (variant->target == (device->is_cpu ? OMP2CL_GPU_DEVICE : OMP2CL_CPU_DEVICE))
    return "it has no kernel for this kind of device";
  if (variant->needs & OMP2CL_NEEDS_FP64 && !device->fp64)
    return "the device has no double precision";
  if (variant->needs & OMP2CL_NEEDS_ATOMICS64 && !device->atomics64)
    return "the device has no 64-bit atomics";
  bool exact = !omp2cl_get_settings()->inexact_floats;
  if (exact && variant->needs & OMP2CL_NEEDS_EXACT_DIVISION && !device->exact_division)
    return "the device does not divide floats exactly; OMP2CL_FLOATS=inexact allows that";
  if (exact && variant->needs & OMP2CL_NEEDS_SUBNORMALS && !device->subnormals &&
      !job->state->flushes)
    return "the device has no subnormal floats; OMP2CL_FLOATS=inexact allows that";
  if (variant->needs & OMP2CL_NEEDS_DISTINCT && !job->footprint->distinct)
    return "its arrays overlap";
  if (job->footprint->window_count && !variant->checks_bounds) return "its accesses need checks";
  return NULL;
}

/* Until the kernel is built, `limits` is null and only the device's own are known. */
static bool kernel_fits(const omp2cl_kernel *kernel, const omp2cl_kernel_limits *limits,
                        const omp2cl_value *v) {
  long long group = 1, local_memory = limits ? limits->local_memory : 0;
  for (int at = 0; at < kernel->dimensions; at++) group *= omp2cl_group_size(kernel, limits, v, at);
  for (int at = 0; at < kernel->argument_count; at++)
    if (kernel->arguments[at].kind == OMP2CL_ARG_LOCAL)
      local_memory += v[kernel->arguments[at].index].i;
  return group > 0 && group <= omp2cl_the_device.largest_group &&
         (!limits || group <= limits->largest_group) &&
         local_memory <= omp2cl_the_device.local_memory;
}

static bool kernels_fit(const omp2cl_variant *variant, const omp2cl_program *program,
                        const omp2cl_value *v) {
  for (int at = 0; at < variant->kernel_count; at++)
    if (!kernel_fits(&variant->kernels[at], program ? &program->kernels[at].limits : NULL, v))
      return false;
  return true;
}

/* ROCm rejects 2^32 work-items, and other drivers count them in 32 bits. */
static bool ranges_fit(const omp2cl_variant *variant, const omp2cl_value *v) {
  for (int at = 0; at < variant->kernel_count; at++) {
    const omp2cl_kernel *kernel = &variant->kernels[at];
    double items = 1;
    for (int k = 0; k < kernel->dimensions; k++) {
      long long global = v[kernel->geometry + k].i, local = omp2cl_group_size(kernel, NULL, v, k);
      items *= global > 0 ? (double)((global - 1) / local + 1) * (double)local : 0;
    }
    if (items > UINT32_MAX) return false;
  }
  return true;
}

static bool temporaries_fit(const omp2cl_variant *variant, const omp2cl_value *v) {
  for (int at = 0; at < variant->temporary_count; at++)
    if (v[variant->temporaries[at]].i > omp2cl_the_device.largest_buffer) return false;
  return !variant->fold || v[variant->totals].i < omp2cl_the_device.largest_buffer;
}

/* Room for the data with as much padding again, as far as the device has it to spare. */
static long long repacking_budget(const omp2cl_job *job) {
  long long data = omp2cl_bytes_in(&job->footprint->touched);
  long long spare = greater(omp2cl_memory_budget() - data, 0) / 2;
  return lesser(lesser(2 * data, spare), omp2cl_the_device.largest_buffer);
}

static omp2cl_job_status try_variant(omp2cl_job *job, int index, bool *needs_slices) {
  const omp2cl_variant *variant = &job->loop->variants[index];
  if ((job->reason = unmet_need(job, variant))) return JOB_REFUSED;
  if (variant->repacking_count) job->v[OMP2CL_REPACK_BYTES].i = repacking_budget(job);
  job->reason = "no kernel suits these sizes";
  if (!variant->plan(job->v) || !kernels_fit(variant, NULL, job->v)) return JOB_REFUSED;
  if (!ranges_fit(variant, job->v)) {
    *needs_slices = trip_count(job->v) > 1;
    return JOB_TOO_LARGE;
  }
  if (!temporaries_fit(variant, job->v)) return JOB_TOO_LARGE;
  if ((job->reason = omp2cl_why_not_reorder(job, index))) return JOB_REFUSED;
  job->program = omp2cl_program_of(job->loop, index, job->v);
  job->reason =
      job->program ? "its kernels exceed the device's limits" : "its kernels did not build";
  if (!job->program || !kernels_fit(variant, job->program, job->v)) return JOB_REFUSED;
  job->variant = variant;
  return JOB_RAN;
}

omp2cl_job_status omp2cl_choose_variant(omp2cl_job *job) {
  const omp2cl_device *device = &omp2cl_the_device;
  job->v[OMP2CL_UNITS].i = device->units;
  job->v[OMP2CL_VECTOR_WIDTH].i = device->vector_bytes;
  job->v[OMP2CL_SCRATCH_BYTES].i =
      lesser(lesser(device->largest_buffer, device->memory / 8), 256 << 20);
  omp2cl_job_status status = JOB_REFUSED;
  /* Slices of a good variant are faster than the whole of the last. */
  bool needs_slices = false;
  for (int at = 0; status != JOB_RAN && !needs_slices && at < job->loop->variant_count; at++)
    status = try_variant(job, at, &needs_slices);
  return status;
}
