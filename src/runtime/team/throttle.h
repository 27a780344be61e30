/* Stops OpenMP's threads spinning while that stalls a CPU device.
 *
 * A launch puts the team's threads to sleep. One may wake behind another on the same core, or behind
 * another program, and its partner then spins at the next barrier for a whole time slice. GCC's and
 * LLVM's runtimes stop spinning when they have more threads than cores, but cannot count a device's.
 * So after such a stall, one idle OpenMP thread stands in for those. */
#pragma once

#include "core/base.h"

/* Any thread may report that something ready to run had to wait this long. */
INTERNAL void omp2cl_note_delay(double seconds);
/* After a launch that may have compiled, which is no stall. */
INTERNAL void omp2cl_forget_delays(void);
/* Before each launch on a CPU device, of a loop with so many threads. Needs the lock. */
INTERNAL void omp2cl_throttle_if_stalled(int threads);
/* Needs the lock. */
INTERNAL void omp2cl_end_throttling(void);
