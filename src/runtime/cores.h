/* Shares the host's cores between OpenMP's threads and those of a CPU device. Needs the lock. */
#ifndef OMP2CL_CORES_H
#define OMP2CL_CORES_H

#include "base.h"

/* Runs `start` on all of OpenMP's places. OMP_PROC_BIND ties the calling thread to one of them, and
 * the threads that a driver creates would inherit that. */
INTERNAL void omp2cl_on_all_places(void (*start)(void));

/* Runs `wait`, which sleeps until a CPU device is done. OpenMP's idle threads spin for milliseconds
 * after each parallel region, so if there has been one, they are made to sleep too. */
INTERNAL void omp2cl_lend_cores(void (*wait)(void));

#endif
