/* Chooses between a loop's native kernels and its original code. The model's prediction gives the
 * first answer, and timing both on the same thread corrects it. */
#pragma once

#include "native/thread.h"

/* Counts an execution, and says whether it should be native. If it is also to be timed, `began` is set
 * in the profile. A new profile must have its `predicted_gain`. */
INTERNAL bool omp2cl_choose_native(omp2cl_native_profile *profile, double work);

/* Ends the timing that omp2cl_choose_native began. */
INTERNAL void omp2cl_note_native_timing(omp2cl_native_profile *profile);

/* The native kernels were chosen, and could not run. */
INTERNAL void omp2cl_note_native_refusal(omp2cl_native_profile *profile);
