/* The functions, in any file or library, that keep track of data on the device. */
#include "core/process.h"
#include "core/ranges.h"

__thread omp2cl_function omp2cl_callee;
static omp2cl_ranges instrumented_functions;

static omp2cl_range entry_point(omp2cl_function function) {
  long long address = (long long)function;
  return (omp2cl_range){address, address + 1};
}

void omp2cl_register(const omp2cl_function *functions, int count) {
  omp2cl_lock();
  for (int at = 0; at < count; at++)
    omp2cl_include(&instrumented_functions, entry_point(functions[at]));
  omp2cl_unlock();
}

void omp2cl_unregister(const omp2cl_function *functions, int count) {
  omp2cl_lock();
  for (int at = 0; at < count; at++)
    omp2cl_exclude(&instrumented_functions, entry_point(functions[at]));
  omp2cl_unlock();
}

void omp2cl_sync_call(omp2cl_function function, const char *where) {
  omp2cl_lock();
  if (!omp2cl_overlaps(&instrumented_functions, entry_point(function))) omp2cl_sync_all(where);
  omp2cl_unlock();
}
