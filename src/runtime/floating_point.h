/* The calling thread's floating-point modes. Kernels round to nearest and never trap, so a program
 * that asks for anything else stays on OpenMP. <fenv.h> would need the math library. */
#ifndef OMP2CL_FLOATING_POINT_H
#define OMP2CL_FLOATING_POINT_H

#include "base.h"

static inline bool rounds_to_nearest(void) {
  volatile double one = 1, tiny = 0x1p-60;
  volatile double above = one + tiny, below = one - tiny;
  return above <= one && below >= one;
}

#ifdef __SSE__

/* Keeps the runtime's own arithmetic, and the driver's, from setting off the program's traps.
 * Returns 0 if it has none, and else what release_float_traps needs. */
static inline unsigned hold_float_traps(void) {
  enum { TRAP_MASKS = 0x1f80, HELD = 1 << 16 };
  unsigned control = __builtin_ia32_stmxcsr();
  if ((control & TRAP_MASKS) == TRAP_MASKS) return 0;
  __builtin_ia32_ldmxcsr(control | TRAP_MASKS);
  return control | HELD;
}

static inline void release_float_traps(unsigned held) {
  if (held) __builtin_ia32_ldmxcsr(held & 0xffff);
}

#else

static inline unsigned hold_float_traps(void) { return 0; }
static inline void release_float_traps(unsigned held) { (void)held; }

#endif

#endif
