/* OpenMP's share of a split loop: its threads, and what its generated code needs. */
#include "share.h"

#include <omp.h>

void omp2cl_run_share(const omp2cl_loop *loop, const omp2cl_value *v, omp2cl_meeting *meeting) {
  if (meeting) {
    omp2cl_employ_team(meeting, loop->run_share, v);
  } else {
#pragma omp parallel num_threads(omp2cl_threads_of(loop, v))
    loop->run_share(v);
  }
}

int omp2cl_thread_count(void) { return omp_get_num_threads(); }

void *omp2cl_scratch(long long bytes) { return omp2cl_allocate(bytes > 0 ? (size_t)bytes : 1, 1); }
