/* Checks of single addresses. Each keeps a window, the widest range around its last access in
 * which it has nothing to do, and calls the runtime only outside it or after a launch. */
#include "memory/buffers.h"
#include "memory/residency.h"

static omp2cl_range idle_range_at(long long address, bool writes) {
  omp2cl_range idle = ALL_ADDRESSES;
  omp2cl_narrow_to_gap(&idle, writes ? &omp2cl_tracked.valid : &omp2cl_tracked.dirty, address);
  if (writes) {
    omp2cl_narrow_to_uninspected(&idle, address);
    omp2cl_narrow_to_unpacked(&idle, address);
  }
  return idle;
}

void omp2cl_move_window(omp2cl_access_window *window, long long address, int size, int flags,
                        const char *where) {
  if (address < 0 || address > LLONG_MAX - size) return;
  int saved_errno = errno;
  omp2cl_lock();
  omp2cl_sync(address, address + size, flags, where);
  omp2cl_range idle = idle_range_at(address, flags & OMP2CL_WRITE);
  if (idle.high - idle.low >= size)
    *window = (omp2cl_access_window){omp2cl_resident, (unsigned long long)idle.low,
                              (unsigned long long)(idle.high - idle.low - size)};
  omp2cl_unlock();
  errno = saved_errno;
}
