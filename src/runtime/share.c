/* What the generated code for OpenMP's share of a split loop needs from the C library. */
#include "base.h"

#include <omp.h>

int omp2cl_thread_count(void) { return omp_get_num_threads(); }

void *omp2cl_scratch(long long bytes) { return omp2cl_allocate(bytes > 0 ? (size_t)bytes : 1, 1); }
