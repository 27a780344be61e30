/* The floating-point modes of threads. Kernels round to nearest and never trap, so a team that asks
 * for anything else stays on OpenMP. <fenv.h> would need the math library, and knows no flushing. */
#pragma once

#include "core/base.h"

/* A mode is a sum of these, and 0 by default. Flushing makes subnormal numbers zero. */
enum {
  FLOAT_TRAPS = 1,
  FLOAT_DIRECTED_ROUNDING = 2,
  FLOAT_FLUSHES_RESULTS = 4,
  FLOAT_FLUSHES_OPERANDS = 8,
  FLOAT_FLUSHES = FLOAT_FLUSHES_RESULTS | FLOAT_FLUSHES_OPERANDS
};

/* The modes of some threads: bit `mode` is set for each. */
typedef unsigned omp2cl_float_modes;

static inline omp2cl_float_modes only_mode(bool traps, bool is_directed, bool flushes_results,
                                           bool flushes_operands) {
  return 1u << (traps * FLOAT_TRAPS + is_directed * FLOAT_DIRECTED_ROUNDING +
                flushes_results * FLOAT_FLUSHES_RESULTS +
                flushes_operands * FLOAT_FLUSHES_OPERANDS);
}

#ifdef __SSE__

enum { MXCSR_DAZ = 0x40, MXCSR_MASKS = 0x1f80, MXCSR_ROUNDING = 0x6000, MXCSR_FTZ = 0x8000 };

static inline omp2cl_float_modes own_float_mode(void) {
  unsigned control = __builtin_ia32_stmxcsr();
  return only_mode(~control & MXCSR_MASKS, control & MXCSR_ROUNDING, control & MXCSR_FTZ,
                   control & MXCSR_DAZ);
}

/* Keeps the runtime's own arithmetic, and the driver's, from setting off the program's traps.
 * Returns 0 if it has none, and else what release_float_traps needs. */
static inline unsigned hold_float_traps(void) {
  enum { HELD = 1 << 16 };
  unsigned control = __builtin_ia32_stmxcsr();
  if ((control & MXCSR_MASKS) == MXCSR_MASKS) return 0;
  __builtin_ia32_ldmxcsr(control | MXCSR_MASKS);
  return control | HELD;
}

static inline void release_float_traps(unsigned held) {
  if (held) __builtin_ia32_ldmxcsr(held & 0xffff);
}

#else

#ifdef __aarch64__

static inline omp2cl_float_modes own_float_mode(void) {
  enum { FIZ = 1, AH = 2, TRAPS = 0x9f00, ROUNDING = 3 << 22, FZ = 1 << 24 };
  unsigned long long fpcr;
  __asm__ __volatile__("mrs %0, fpcr" : "=r"(fpcr));
  return only_mode(fpcr & TRAPS, fpcr & ROUNDING, fpcr & FZ,
                   (fpcr & FIZ) || (fpcr & (FZ | AH)) == FZ);
}

#else

static inline omp2cl_float_modes own_float_mode(void) {
  volatile double one = 1, tiny = 0x1p-60, normal = 0x1p-1022, subnormal = 0x1p-1030;
  volatile double above = one + tiny, below = one - tiny, half = normal / 2;
  return only_mode(false, above > one || below < one, half <= 0, subnormal + normal <= normal);
}

#endif

static inline unsigned hold_float_traps(void) { return 0; }
static inline void release_float_traps(unsigned held) { (void)held; }

#endif
