/* What the host's processor and system offer to native kernels. */
#pragma once

#include "core/base.h"

INTERNAL omp2cl_instruction_set omp2cl_widest_instruction_set(void);

static inline int omp2cl_vector_bytes(omp2cl_instruction_set set) {
  return set == OMP2CL_FOR_AVX512 ? 64 : set == OMP2CL_FOR_AVX2 ? 32 : 16;
}

static inline const char *omp2cl_instruction_set_name(omp2cl_instruction_set set) {
  static const char *const names[] = {"NEON", "SSE2", "AVX2", "AVX-512"};
  return names[set];
}
