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
  double inspection_seconds;
  double host_seconds, host_ended; /* Of OpenMP's part of a split. */
} omp2cl_execution;

/* Needs the lock and a running device. Unless it returns JOB_RAN, OpenMP must run the whole loop.
 */
INTERNAL omp2cl_job_status omp2cl_offload(omp2cl_execution *execution);

/* split.c: runs the device's partition, at most `longest` iterations in a launch, and the rest on
 * OpenMP. If it returns false, no iteration has run. */
INTERNAL bool omp2cl_split(omp2cl_execution *execution, long long longest);

/* ---- compare.c: loop-by-loop comparison. These need the lock. ---- */

typedef struct omp2cl_comparison omp2cl_comparison;

/* Runs the kernels under test, in such a way that the checkpoint can take their work back. If it returns
 * false, it has set the execution's reason and changed nothing. */
typedef bool omp2cl_candidate(omp2cl_execution *execution, const omp2cl_footprint *footprint,
                              const omp2cl_checkpoint *checkpoint);
INTERNAL bool omp2cl_device_candidate(omp2cl_execution *execution, const omp2cl_footprint *footprint,
                                      const omp2cl_checkpoint *checkpoint);

/* Runs the candidate, sets its results aside and restores the data. Null if it did not run. */
INTERNAL omp2cl_comparison *omp2cl_begin_comparison(omp2cl_execution *execution,
                                                    omp2cl_candidate *run);
/* Compares them with what OpenMP has now written, and frees the comparison. */
INTERNAL void omp2cl_end_comparison(omp2cl_comparison *comparison);

/* ---- float_checks.c ---- */

/* The modes of the threads that a `parallel for` would get. `own` is the caller's. */
INTERNAL omp2cl_float_modes omp2cl_pool_float_modes(const omp2cl_loop *loop, int threads,
                                                    omp2cl_float_modes own);
/* Has the loop's next launch compute as threads in these modes would, or says why it cannot. It
 * may start the device. */
INTERNAL const char *omp2cl_adopt_float_modes(const omp2cl_loop *loop, omp2cl_float_modes modes);
