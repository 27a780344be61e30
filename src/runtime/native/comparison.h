/* Native kernels in a loop-by-loop comparison. */
#pragma once

#include "launch/offload.h"

/* An omp2cl_candidate, for a loop whose native kernels can run on this processor. Needs the lock. */
INTERNAL bool omp2cl_native_candidate(omp2cl_execution *execution, const omp2cl_footprint *footprint,
                                      const omp2cl_checkpoint *checkpoint);
