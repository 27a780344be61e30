/* Shares the host's cores between OpenMP's threads and those of a CPU device. Needs the lock. */
#pragma once

#include "core/base.h"

#include <strings.h>

static inline bool omp2cl_waits_passively(void) {
  const char *policy = getenv("OMP_WAIT_POLICY");
  return policy && !strcasecmp(policy, "passive");
}

/* Runs `start`, which opens the device and returns its compute units if it is a CPU, or else 0. The
 * threads that the driver creates get all of OpenMP's places, though OMP_PROC_BIND ties the calling
 * thread to one. If there is one for each core, each is then tied to its own. */
INTERNAL void omp2cl_start_on_all_cores(int (*start)(void));

/* OpenMP's idle threads spin for milliseconds after each parallel region. Says whether there seems
 * to have been one since the last call. `threads` is the size of the loop's own team. */
INTERNAL bool omp2cl_pool_may_spin(int threads);
/* Returns `task(argument)`, during which they sleep. They must do so before the device's threads
 * wake, or the scheduler moves them onto the caller's core, and later barriers take milliseconds. */
INTERNAL int omp2cl_with_pool_asleep(int threads, int (*task)(void *), void *argument);
