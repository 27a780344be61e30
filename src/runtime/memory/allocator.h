/* The extent of a heap block, where the allocator that owns it can be asked. */
#ifndef OMP2CL_ALLOCATOR_H
#define OMP2CL_ALLOCATOR_H

#include "core/ranges.h"

/* Of a block that `release` is about to free. False if that is not known to be the C library's
 * `free`, or that of a replacement which also tells sizes. Needs the lock. */
INTERNAL bool omp2cl_extent_of_block(long long block, omp2cl_deallocator *release,
                                     omp2cl_range *extent);

#endif
