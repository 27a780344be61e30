/* Whether files can be written. Writing past RLIMIT_FSIZE raises SIGXFSZ, and a driver's compiler
 * exits when its disk is full. Either would end the user's program. */
#ifndef OMP2CL_DISK_H
#define OMP2CL_DISK_H

#include "base.h"

INTERNAL bool omp2cl_file_may_reach(long long size);
/* Why the compiler of this OpenCL platform could not write its files now, or null. */
INTERNAL const char *omp2cl_why_driver_cannot_write(const char *platform);

#endif
