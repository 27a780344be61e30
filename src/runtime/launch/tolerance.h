/* When two results of one computation count as equal. */
#pragma once

#include "core/base.h"

typedef struct {
  double absolute, relative;
  double ulps;       /* Of the larger value. */
  double scale_ulps; /* Of `scale`, the size of the values that may have cancelled. */
  double float_ulps; /* Of `float`, for doubles too: of the larger value, or of `scale`. */
  double scale;
} omp2cl_tolerance;

/* From OMP2CL_COMPARE, or else from the value's variation and the operations of its loop. */
INTERNAL omp2cl_tolerance omp2cl_tolerance_for(int variation, double work, double iterations);
INTERNAL bool omp2cl_scalars_agree(const omp2cl_tolerance *tolerance, omp2cl_type type,
                                   const void *a, const void *b);
/* Zero for integers, infinities and NaN. */
INTERNAL double omp2cl_magnitude(omp2cl_type type, const void *scalar);
INTERNAL void omp2cl_print_scalar(char *text, size_t room, omp2cl_type type, const void *scalar);
