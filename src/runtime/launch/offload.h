/* Runs one execution of a loop on the device: whole, in slices, or split with OpenMP. */
#pragma once

#include "launch/job.h"

typedef struct {
  const omp2cl_loop *loop;
  omp2cl_value *v;
  double work;
  double fraction; /* Of the iterations, for the device. Ignored if the loop cannot be split. */
  bool keep;    /* Leave data on the device. */
  omp2cl_rendezvous *rendezvous; /* Null outside a team. */

  const char *reason; /* Set if it did not run. */
  bool was_split;
  double host_seconds, host_ended; /* Of OpenMP's part of a split. */
} omp2cl_execution;

/* Needs the lock and a running device. Unless it returns JOB_RAN, OpenMP must run the whole loop.
 */
INTERNAL omp2cl_job_status omp2cl_offload(omp2cl_execution *execution);

/* split.c: runs the device's partition, at most `longest` iterations in a launch, and the rest on
 * OpenMP. If it returns false, no iteration has run. */
INTERNAL bool omp2cl_split(omp2cl_execution *execution, long long longest);

/* ---- compare.c: loop-by-loop comparison. Both need the lock. ---- */

typedef struct omp2cl_comparison omp2cl_comparison;

/* Offloads, sets the device's results aside and restores the data. Null if it did not run. */
INTERNAL omp2cl_comparison *omp2cl_begin_comparison(omp2cl_execution *execution);
/* Compares them with what OpenMP has now written, and frees the comparison. */
INTERNAL void omp2cl_end_comparison(omp2cl_comparison *comparison);

/* ---- float_checks.c ---- */

/* The modes of the threads that a `parallel for` would get. `own` is the caller's. */
INTERNAL omp2cl_float_modes omp2cl_pool_float_modes(const omp2cl_loop *loop, int threads,
                                                    omp2cl_float_modes own);
/* Has the loop's next launch compute as threads in these modes would, or says why it cannot. It
 * may start the device. */
INTERNAL const char *omp2cl_adopt_float_modes(const omp2cl_loop *loop, omp2cl_float_modes modes);
