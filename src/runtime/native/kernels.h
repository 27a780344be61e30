/* Runs a loop's native kernels on the host's threads. */
#pragma once

#include "core/base.h"

/* One execution that has passed its checks. */
typedef struct {
  const omp2cl_loop *loop;
  const omp2cl_native_kernel *kernels;
  const omp2cl_value *v;
  int threads;
  int trapped;
  long long groups_taken;
} omp2cl_native_job;

/* The instruction set that a loop's kernels would run with, or -1 if they cannot. */
INTERNAL int omp2cl_instruction_set_of(const omp2cl_native *native);

/* Checks iterations [BEGIN, END), and plans them for so many threads. Gives null, or why it cannot. The
 * job uses the calling thread's scratch memory. It forgoes a check that takes over `spare_seconds`. */
INTERNAL const char *omp2cl_plan_native_job(omp2cl_native_job *job, const omp2cl_loop *loop,
                                            omp2cl_value *v, int threads, double spare_seconds);

/* With more than one thread planned, every thread of a team calls it. It has no closing barrier. If
 * `trapped` is set afterwards, it has changed nothing. */
INTERNAL void omp2cl_run_native_job(omp2cl_native_job *job);
