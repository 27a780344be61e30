/* The cost estimate: seconds from a loop's features. The host's constants are round figures for one
 * current core, and matter only until the loop has been timed once. */
#include "machine.h"

#define CACHE_BYTES 1e6

double omp2cl_estimate_host(const double *features, int threads) {
  double work = features[OMP2CL_F_WORK], bytes = features[OMP2CL_F_TRANSFER];
  double miss = bytes > CACHE_BYTES ? 1 : 0.2;
  double nanoseconds =
      0.05 * work + 0.08 * features[OMP2CL_F_SCALAR] + 0.04 * features[OMP2CL_F_CHAINED] +
      2 * features[OMP2CL_F_MATH] + 0.5 * features[OMP2CL_F_DIVISIONS] +
      miss * (0.7 * features[OMP2CL_F_STRIDED] + 0.2 * features[OMP2CL_F_INDIRECT]) +
      10 * features[OMP2CL_F_ATOMICS];
  double memory_rate = 20e9 * least(threads, 4);
  return 2e-6 + most(1e-9 * nanoseconds / threads, bytes / memory_rate);
}

double omp2cl_estimate_device(const double *features) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  double accesses = features[OMP2CL_F_ACCESSES], coalesced = features[OMP2CL_F_COALESCED];
  double operations = features[OMP2CL_F_COMPUTE] + accesses + 40 * features[OMP2CL_F_MATH] +
                      8 * features[OMP2CL_F_DIVISIONS] + 100 * features[OMP2CL_F_ATOMICS];
  /* A scattered access fetches a sector of 32 bytes, and caches are taken to absorb three in four.
   */
  double scattered = machine->is_cpu ? features[OMP2CL_F_INDIRECT] : accesses - coalesced;
  double bytes = features[OMP2CL_F_TRANSFER] + 8 * scattered;
  double lanes = most(machine->units, 1) * (machine->is_cpu ? 16 : 256);
  double occupancy = least(most(features[OMP2CL_F_ITEMS], 1) / lanes, 1);
  return machine->launch_seconds +
         most(operations / machine->compute_rate, bytes / machine->memory_rate) / occupancy;
}

double omp2cl_estimate_build(const omp2cl_loop *loop) {
  const omp2cl_variant *variant = omp2cl_likely_variant(loop);
  return variant ? 0.1 + 0.1 * variant->kernel_count + 0.002 * variant->line_count : 0;
}
