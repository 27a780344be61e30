/* Loops that stand for several adjacent ones. Everything here needs the lock. */
#ifndef OMP2CL_FUSION_H
#define OMP2CL_FUSION_H

#include "base.h"

/* Whether this execution may run the parts as one. */
INTERNAL bool omp2cl_may_fuse(const omp2cl_loop *loop, omp2cl_value *v);
/* Moves the totals of fused loops to their parts, which are the loops that the user wrote. */
INTERNAL void omp2cl_credit_parts(void);

#endif
