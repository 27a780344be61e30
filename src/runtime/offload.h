/* Runs one execution of a loop on the device: whole, in slices, or split with OpenMP. */
#ifndef OMP2CL_OFFLOAD_H
#define OMP2CL_OFFLOAD_H

#include "job.h"

typedef struct {
  const omp2cl_loop *loop;
  omp2cl_value *v;
  double work;
  double share; /* Of the iterations, for the device. Ignored if the loop cannot be split. */
  bool keep;    /* Leave data on the device. */
  omp2cl_meeting *meeting; /* Null outside a team. */

  const char *reason; /* Set if it did not run. */
  bool was_split;
  double host_seconds, host_ended; /* Of OpenMP's part of a split. */
} omp2cl_execution;

/* Needs the lock and a running device. Unless it returns JOB_RAN, OpenMP must run the whole loop.
 */
INTERNAL omp2cl_job_status omp2cl_offload(omp2cl_execution *execution);

static inline long long trip_count(const omp2cl_value *v) {
  return v[OMP2CL_END].i - v[OMP2CL_BEGIN].i;
}

/* A copy of the values, from malloc, for just these iterations. */
INTERNAL omp2cl_value *omp2cl_narrowed(const omp2cl_loop *loop, const omp2cl_value *whole,
                                       long long begin, long long end);

/* split.c: runs the execution's share on the device, at most `longest` iterations in a launch, and
 * the rest on OpenMP. If it returns false, no iteration has run. */
INTERNAL bool omp2cl_split(omp2cl_execution *execution, long long longest);

/* ---- compare.c: loop-by-loop comparison. Both need the lock. ---- */

typedef struct omp2cl_comparison omp2cl_comparison;

/* Offloads, sets the device's results aside and restores the data. Null if it did not run. */
INTERNAL omp2cl_comparison *omp2cl_begin_comparison(omp2cl_execution *execution);
/* Compares them with what OpenMP has now written, and frees the comparison. */
INTERNAL void omp2cl_end_comparison(omp2cl_comparison *comparison);

#endif
