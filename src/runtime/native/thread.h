/* What each thread keeps for native kernels: scratch memory, and how its loops have fared. No other
 * thread reads it, so a loop that stays as it is touches no shared cache line. */
#pragma once

#include "core/base.h"

/* One loop at one size. Rates are seconds for each unit of work, indexed by whether they are native. */
typedef struct omp2cl_native_profile {
  const omp2cl_loop *loop;
  int size_class;
  bool is_native, is_on_trial;
  int timings_left;
  long long executions, next_review;
  double predicted_gain, rates[2];
  double began, work; /* Of the execution that is being timed. */
} omp2cl_native_profile;

/* The calling thread's profile, with no executions if it is new. Null if memory is short. */
INTERNAL omp2cl_native_profile *omp2cl_native_profile_of(const omp2cl_loop *loop, double work);

/* The calling thread's block, aligned to a cache line, until its next call. Null if memory is short. */
INTERNAL char *omp2cl_native_scratch(long long bytes);
