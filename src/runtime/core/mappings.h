/* Shared mappings: pages that can also be reached at another address, through a file, or by another
 * process. No check in host code sees such an access. Everything here needs the lock. */
#pragma once

#include "core/ranges.h"

/* The part of the ranges that lies in shared mappings. The caller frees it. */
INTERNAL omp2cl_ranges omp2cl_shared_part(const omp2cl_ranges *ranges);
/* Whether some written byte is also touched at another address. */
INTERNAL bool omp2cl_is_mapped_twice(const omp2cl_ranges *written, const omp2cl_ranges *touched);
/* Call when the program may change its mappings unseen, that is, when nothing is resident. */
INTERNAL void omp2cl_forget_mappings(void);
