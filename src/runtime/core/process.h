/* The runtime's lock, and its exit handler. Every layer may call these. They are defined in
 * entry/process.c, since a fork or an exit must bring the state of all layers in order. */
#pragma once

#include "core/base.h"

/* The lock is recursive. */
INTERNAL void omp2cl_lock(void);
INTERNAL void omp2cl_unlock(void);

/* Call whenever the driver may have registered exit handlers, as it does when it starts and when it
 * first compiles, so that the device closes before they run. */
INTERNAL void omp2cl_close_at_exit(void);
/* Whether that has happened. Loops in the program's remaining exit handlers run on OpenMP. */
INTERNAL bool omp2cl_is_exiting(void);
