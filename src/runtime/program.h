/* The built form of a variant. */
#ifndef OMP2CL_PROGRAM_H
#define OMP2CL_PROGRAM_H

#include "device.h"

typedef struct {
  cl_kernel handle;
  long long largest_group, local_memory; /* Its own limit, and what it declares. */
} omp2cl_built_kernel;

typedef struct omp2cl_program {
  bool tried, has_run;
  long long special; /* The value that it is specialised for, or 0. */
  cl_program handle; /* Null if it did not build. */
  int kernel_count;
  omp2cl_built_kernel *kernels;
} omp2cl_program;

/* Builds it on first use. Null if it does not build. */
INTERNAL omp2cl_program *omp2cl_program_of(const omp2cl_loop *loop, int variant,
                                           const omp2cl_value *v);
/* As omp2cl_build, but the device may flush subnormal numbers to zero. */
INTERNAL cl_program omp2cl_build_flushing(const char *const *lines, int count);
INTERNAL bool omp2cl_is_built(const omp2cl_loop *loop);
INTERNAL void omp2cl_release_programs(void);

#endif
