/* The cost estimate: seconds from a loop's features. The constants for the host's cores are round
 * figures for a current one. A GPU's rates come from its calibration. */
#include "policy/machine.h"

#include <omp.h>

#define CYCLE_SECONDS 0.15e-9 /* The translator's counts ignore how much a core overlaps. */
#define INSPECTION_SECONDS 2e-9 /* For each indirect access, on one thread. */
#define ADDRESS_SLICE_SECONDS 0.4e-9   /* For each operation, on one thread, with its checks. */
#define REGION_SECONDS 2e-6
#define BARRIER_SECONDS 0.4e-6 /* With the cache lines that change hands at it. */
#define PLANNING_SECONDS 0.2e-6 /* The checks before native kernels. */
#define CORE_CACHE_BYTES 1e6
#define TILED_SWEEPS 8 /* So many share one trip through memory. */
/* What these cost a GPU, in plain operations. */
enum { GPU_MATH = 40, GPU_DIVISION = 8, GPU_ATOMIC = 100 };

/* A few cores use up the memory's bandwidth. */
static double streaming_seconds(const double *features, int cores) {
  return features[OMP2CL_F_TRANSFER] / (25e9 * least(cores, 4));
}

static double team_seconds(const double *features, int threads, double cycles) {
  return REGION_SECONDS + most(CYCLE_SECONDS * cycles / threads, streaming_seconds(features, threads));
}

double omp2cl_estimate_host(const double *features, int threads) {
  return team_seconds(features, threads, features[OMP2CL_F_HOST_CYCLES]) +
         BARRIER_SECONDS * features[OMP2CL_F_EXECUTIONS];
}

double omp2cl_estimate_native(const double *features, int threads, double gain) {
  return PLANNING_SECONDS + team_seconds(features, threads, features[OMP2CL_F_HOST_CYCLES] / gain);
}

double omp2cl_estimate_region_gain(const omp2cl_loop *loop, const double *features, int threads) {
  const double cycles = features[OMP2CL_F_KERNEL_CYCLES];
  const double meeting = loop->flags & OMP2CL_LOOP_TEAM ? BARRIER_SECONDS : REGION_SECONDS / 2;
  const double apart = team_seconds(features, threads, cycles * loop->gain_over_parts) +
                       (threads > 1 ? meeting * features[OMP2CL_F_EXECUTIONS] : 0);
  const int busy = (int)least(threads, most(features[OMP2CL_F_ITEMS], 1));
  return apart / (PLANNING_SECONDS + team_seconds(features, busy, cycles));
}

/* A core hides about half of the shorter behind the longer. */
static double overlapped(double computing, double streaming) {
  return most(computing, streaming) + least(computing, streaming) / 2;
}

/* Untiled, each sweep streams about half of what the whole loop reads and writes, unless the cores' own
 * caches hold that. Tiles compute about as fast as the parts would. */
double omp2cl_estimate_tiling_gain(const omp2cl_loop *loop, const double *features, int threads) {
  const double original = CYCLE_SECONDS * features[OMP2CL_F_HOST_CYCLES] / threads;
  const double computing = original / most(loop->native->gain, 1), sweeps = features[OMP2CL_F_EXECUTIONS];
  const bool is_cached = features[OMP2CL_F_TRANSFER] / 2 <= CORE_CACHE_BYTES * threads;
  const double streaming = is_cached ? 0 : sweeps * streaming_seconds(features, threads) / 2;
  const double meeting = loop->flags & OMP2CL_LOOP_TEAM ? BARRIER_SECONDS : REGION_SECONDS / 2;
  const double apart = overlapped(computing, streaming) + (threads > 1 ? meeting * sweeps : 0);
  return apart / (REGION_SECONDS + overlapped(computing, streaming / TILED_SWEEPS));
}

int omp2cl_core_count(void) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  return machine->is_cpu && machine->units > 0 ? machine->units : omp_get_num_procs();
}

static double estimate_cpu_device(const omp2cl_loop *loop, const double *features) {
  int cores = omp2cl_core_count();
  double inspected = loop->flags & OMP2CL_LOOP_CACHED ? features[OMP2CL_F_INDIRECT] : 0;
  return INSPECTION_SECONDS * inspected +
         most(CYCLE_SECONDS * features[OMP2CL_F_KERNEL_CYCLES] / cores,
              streaming_seconds(features, cores));
}

double omp2cl_estimate_device(const omp2cl_loop *loop, const double *features) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  double before = machine->launch_seconds;
  if (loop->flags & OMP2CL_LOOP_FULL_SLICE) before += ADDRESS_SLICE_SECONDS * features[OMP2CL_F_WORK];
  if (machine->is_cpu) return before + estimate_cpu_device(loop, features);
  double accesses = features[OMP2CL_F_ACCESSES], coalesced = features[OMP2CL_F_COALESCED];
  double operations = features[OMP2CL_F_COMPUTE] + accesses + GPU_MATH * features[OMP2CL_F_MATH] +
                      GPU_DIVISION * features[OMP2CL_F_DIVISIONS] +
                      GPU_ATOMIC * features[OMP2CL_F_ATOMICS];
  /* A scattered access fetches a sector of 32 bytes, and caches are taken to absorb three in four.
   */
  double bytes = features[OMP2CL_F_TRANSFER] + 8 * (accesses - coalesced);
  double lanes = most(machine->units, 1) * 256;
  double occupancy = least(most(features[OMP2CL_F_ITEMS], 1) / lanes, 1);
  return before +
         most(operations / machine->compute_rate, bytes / machine->memory_rate) / occupancy;
}

double omp2cl_estimate_build(const omp2cl_loop *loop) {
  const omp2cl_variant *variant = omp2cl_likely_variant(loop);
  return variant ? 0.02 * variant->kernel_count + 0.0025 * variant->line_count : 0;
}
