/* The runtime's part in the life of the process: its lock, fork and exit. */
#ifndef OMP2CL_PROCESS_H
#define OMP2CL_PROCESS_H

#include "base.h"

/* Call whenever the driver may have registered exit handlers, as it does when it starts and when it
 * first compiles, so that the device closes before they run. */
INTERNAL void omp2cl_close_at_exit(void);
/* Whether that has happened. Loops in the program's remaining exit handlers run on OpenMP. */
INTERNAL bool omp2cl_is_exiting(void);

#endif
