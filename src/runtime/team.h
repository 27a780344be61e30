/* A meeting of all threads of an OpenMP team, at which thread 0 acts for them all. */
#ifndef OMP2CL_TEAM_H
#define OMP2CL_TEAM_H

#include "floating_point.h"

#include <sched.h>

/* One step of a busy wait. `spins` starts at 0. */
static inline void keep_waiting(int *spins) {
  enum { SPINS_BEFORE_YIELDING = 2000 };
  if (*spins < SPINS_BEFORE_YIELDING) ++*spins;
  else sched_yield();
}

/* The size of the team that would run the loop. A region of the runtime's own must have just this
 * size: OpenMP keeps threadprivate data only while the size stays the same. */
INTERNAL int omp2cl_threads_of(const omp2cl_loop *loop, const omp2cl_value *v);

typedef struct omp2cl_meeting omp2cl_meeting;

/* Every thread of the team calls it. Returns to thread 0 when all have arrived. */
INTERNAL omp2cl_meeting *omp2cl_meet(const omp2cl_value *v, omp2cl_float_modes mode);
/* For thread 0: the modes that the threads brought. */
INTERNAL omp2cl_float_modes omp2cl_team_float_modes(const omp2cl_meeting *meeting);
/* For thread 0: what a thread brought. */
INTERNAL const omp2cl_value *omp2cl_values_of(const omp2cl_meeting *meeting, int thread);
/* For thread 0: whether all threads brought the same values in the slots that the loop lists. */
INTERNAL bool omp2cl_team_agrees(const omp2cl_meeting *meeting, const omp2cl_loop *loop);
/* For thread 0: the others should stop spinning, since the wait will be long. */
INTERNAL void omp2cl_rest_team(omp2cl_meeting *meeting);
/* For thread 0: has every thread of the team call `errand`, and waits for them. */
INTERNAL void omp2cl_employ_team(omp2cl_meeting *meeting, void (*errand)(const omp2cl_value *),
                                 const omp2cl_value *v);
/* For thread 0: ends the meeting with an answer, which is not negative. */
INTERNAL void omp2cl_dismiss_team(omp2cl_meeting *meeting, int answer);
/* For the others. */
INTERNAL int omp2cl_await_answer(omp2cl_meeting *meeting);

#endif
