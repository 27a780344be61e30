/* The runtime's part in the life of the process: its lock, fork and exit. */
#ifndef OMP2CL_PROCESS_H
#define OMP2CL_PROCESS_H

#include "base.h"

/* Call once the driver is loaded, so that the device closes before the driver's own exit handlers.
 */
INTERNAL void omp2cl_close_at_exit(void);
/* Whether that has happened. Loops in the program's remaining exit handlers run on OpenMP. */
INTERNAL bool omp2cl_is_exiting(void);

#endif
