/* Whether kernels can compute as a team's threads would. OpenCL has one mode besides the default:
 * a build may allow the device to flush subnormal numbers, and the device need not. */
#include "launch/offload.h"

static bool observe_flushing(void) {
  uint64_t bits[] = {1ull << 23, 1ull << 52, 1};
  omp2cl_test_kernel test;
  bool ran = open_test_kernel(&test, BUILTIN_FLUSHING, "flushing", sizeof bits) &&
             omp2cl_write_buffer(test.buffer, 0, sizeof bits, bits) &&
             omp2cl_enqueue(&(omp2cl_launch){test.kernel, 1, {1}, {1}, "flushing", NULL}) &&
             omp2cl_read_buffer(test.buffer, 0, sizeof bits, bits);
  close_test_kernel(&test);
  return ran && bits[0] == 0;
}

static const char *why_device_cannot_flush(void) {
  static bool observed, flushes;
  if (!omp2cl_start_device()) return omp2cl_device_problem();
  if (!observed) flushes = observe_flushing();
  observed = true;
  return flushes ? NULL : "its threads flush subnormal numbers to zero, and the device does not";
}

static bool some_mode_has(omp2cl_float_modes modes, int trait) {
  for (int mode = 0; modes >> mode; mode++)
    if ((modes >> mode & 1) && (mode & trait)) return true;
  return false;
}

/* The threads of OpenMP's pool keep their modes from region to region. Asking wakes them, and they
 * then spin on a CPU device's cores, so they are asked ever more seldom while they agree with the
 * caller: at launches 1, 2, 4 and so on. */
omp2cl_float_modes omp2cl_pool_float_modes(const omp2cl_loop *loop, int threads,
                                           omp2cl_float_modes own) {
  /* Threads that started now would inherit the held traps, not the program's. */
  if (threads == 1 || !(loop->flags & OMP2CL_LOOP_FLOATS) || some_mode_has(own, FLOAT_TRAPS))
    return own;
  omp2cl_state *state = omp2cl_state_of(loop);
  unsigned long long count = ++state->mode_checks;
  if (state->pool_modes == own && (count & (count - 1))) return own;
  omp2cl_float_modes modes = 0;
#pragma omp parallel num_threads(threads) reduction(| : modes)
  modes |= own_float_mode();
  return state->pool_modes = modes;
}

const char *omp2cl_adopt_float_modes(const omp2cl_loop *loop, omp2cl_float_modes modes) {
  omp2cl_state *state = omp2cl_state_of(loop);
  state->flushes = false;
  if (modes == 1u << 0 || !(loop->flags & OMP2CL_LOOP_FLOATS)) return NULL;
  if (some_mode_has(modes, FLOAT_TRAPS)) return "floating-point traps are enabled";
  if (some_mode_has(modes, FLOAT_DIRECTED_ROUNDING)) return "the rounding mode is not to nearest";
  if (modes != 1u << FLOAT_FLUSHES)
    return "its threads flush subnormal numbers to zero in part, which no device does";
  state->flushes = true;
  return loop->flags & OMP2CL_LOOP_FAST_MATH ? NULL : why_device_cannot_flush();
}
