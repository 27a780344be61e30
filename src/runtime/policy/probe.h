/* Times OpenMP on a few iterations of a loop, without changing the program's data. */
#pragma once

#include "core/base.h"

/* The seconds that so many threads would take for the whole execution, or 0 if that cannot be found
 * out cheaply. `uneven` says that the iterations' lengths depend on data. Needs the lock. */
INTERNAL double omp2cl_probe_host(const omp2cl_loop *loop, const omp2cl_value *v, int threads,
                                  bool uneven);
