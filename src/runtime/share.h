/* Runs some of a loop's iterations on OpenMP, through its generated `run_share`. */
#ifndef OMP2CL_SHARE_H
#define OMP2CL_SHARE_H

#include "team.h"

/* Uses the threads that the original loop would. `meeting` is null outside a team. */
INTERNAL void omp2cl_run_share(const omp2cl_loop *loop, const omp2cl_value *v,
                               omp2cl_meeting *meeting);

#endif
