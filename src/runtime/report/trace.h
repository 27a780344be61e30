/* OMP2CL_TRACE: a timeline in the Trace Event format, which Perfetto opens. Needs the lock. */
#pragma once

#include "core/base.h"

typedef enum { TRACK_HOST = 1, TRACK_COPIES, TRACK_KERNELS, TRACK_OPENMP } omp2cl_track;

/* Times are from omp2cl_now. The detail may be null, and the bytes zero. */
INTERNAL void omp2cl_trace(omp2cl_track track, const char *name, const char *detail, double start,
                           double end, long long bytes);
/* In a forked child, since the file is the parent's. */
INTERNAL void omp2cl_abandon_trace(void);
INTERNAL void omp2cl_close_trace(void);
