/* Runs a loop that stays on the host by its native kernels, where those are faster. */
#pragma once

#include "team/float_modes.h"

/* Every thread that reaches the loop calls it, after `prepare`. Gives what omp2cl_begin does. If it has
 * set call->timed, omp2cl_end_original must follow the original loop. */
INTERNAL int omp2cl_begin_natively(omp2cl_call *call, const omp2cl_loop *loop, omp2cl_value *v,
                                   const double *features, omp2cl_float_modes mode);
INTERNAL void omp2cl_end_original(omp2cl_call *call);

/* Why threads in these modes may not run the loop's native kernels, or null. */
INTERNAL const char *omp2cl_why_not_native(const omp2cl_loop *loop, omp2cl_float_modes modes);
/* The vector width with which they would run, or 0 if they cannot or may not. */
INTERNAL int omp2cl_native_vector_bytes(const omp2cl_native *native);
