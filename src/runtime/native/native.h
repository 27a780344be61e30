/* Runs a loop that stays on the host by its native kernels, where those are faster. */
#pragma once

#include "team/float_modes.h"

/* Every thread that reaches the loop calls it, after `prepare`. Gives what omp2cl_begin does. If it has
 * set call->timed, omp2cl_end_original must follow the original loop. */
INTERNAL int omp2cl_begin_natively(omp2cl_call *call, const omp2cl_loop *loop, omp2cl_value *v,
                                   const double *features, omp2cl_float_modes mode);
INTERNAL void omp2cl_end_original(omp2cl_call *call);
