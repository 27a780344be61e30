/* What is known of the device before it is started, kept in the cache between runs, and the cost
 * estimate that rests on it. These functions need the runtime's lock. */
#pragma once

#include "device/device.h"
#include "policy/series.h"

typedef struct {
  uint64_t identity; /* A hash of the device's name and driver; 0 until one has been started. */
  bool is_cpu, shared_memory, calibrated;
  int units;
  double start_seconds, launch_seconds;
  double link_rate, memory_rate; /* Bytes a second. */
  double compute_rate;           /* Weighted operations a second, with all units busy. */
} omp2cl_machine;

/* With nothing remembered, it describes the least that a loop could move to: a modest integrated GPU,
 * or a CPU device if OMP2CL_DEVICE may select one. */
INTERNAL const omp2cl_machine *omp2cl_get_machine(void);
/* Starts the device and brings the description up to date; false if there is no device. */
INTERNAL bool omp2cl_identify_device(void);
/* Measures a running GPU's rates, unless an earlier run has. */
INTERNAL void omp2cl_calibrate(void);
/* A hash of the variables that decide which device a program gets. */
INTERNAL uint64_t omp2cl_environment_hash(void);

/* The host's cores, which a CPU device uses all of. */
INTERNAL int omp2cl_core_count(void);
/* Seconds for one execution: of the original loop, of native kernels that compute `gain` times as fast,
 * and of the device, without copies. The first two need no lock. */
INTERNAL double omp2cl_estimate_host(const double *features, int threads);
INTERNAL double omp2cl_estimate_native(const double *features, int threads, double gain);
/* How many times faster a region's native kernels are than its parts at their best. */
INTERNAL double omp2cl_estimate_region_gain(const omp2cl_loop *loop, const double *features, int threads);
/* Likewise, for one that is tiled across time. */
INTERNAL double omp2cl_estimate_tiling_gain(const omp2cl_loop *loop, const double *features, int threads);
INTERNAL double omp2cl_estimate_device(const omp2cl_loop *loop, const double *features);
/* Seconds to compile the loop's kernels, once the compiler is loaded. */
INTERNAL double omp2cl_estimate_build(const omp2cl_loop *loop);

/* The variant that this kind of device is likely to run, if there is one. */
INTERNAL const omp2cl_variant *omp2cl_likely_variant(const omp2cl_loop *loop);
/* Whether any program has had this device compile the loop's kernels. */
INTERNAL bool omp2cl_was_compiled(const omp2cl_loop *loop);
INTERNAL void omp2cl_note_compiled(const omp2cl_loop *loop);
