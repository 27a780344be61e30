/* A rendezvous of all threads of an OpenMP team, at which thread 0 acts for them all. */
#pragma once

#include "team/float_modes.h"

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

typedef struct omp2cl_rendezvous omp2cl_rendezvous;

/* Every thread of the team calls it. Returns to thread 0 when all have arrived. */
INTERNAL omp2cl_rendezvous *omp2cl_join_rendezvous(const omp2cl_value *v, omp2cl_float_modes mode);
/* For thread 0: the modes that the threads brought. */
INTERNAL omp2cl_float_modes omp2cl_team_float_modes(const omp2cl_rendezvous *rendezvous);
/* For thread 0: what a thread brought. */
INTERNAL const omp2cl_value *omp2cl_values_of(const omp2cl_rendezvous *rendezvous, int thread);
/* For thread 0: whether all threads brought the same values in the slots that the loop lists. */
INTERNAL bool omp2cl_team_agrees(const omp2cl_rendezvous *rendezvous, const omp2cl_loop *loop);
/* For thread 0: the others should stop spinning, since the wait will be long. */
INTERNAL void omp2cl_park_team(omp2cl_rendezvous *rendezvous);
/* For thread 0: ends the rendezvous with an answer, which is not negative. */
INTERNAL void omp2cl_end_rendezvous(omp2cl_rendezvous *rendezvous, int answer);
/* For the others. */
INTERNAL int omp2cl_await_answer(omp2cl_rendezvous *rendezvous);

/* Every thread calls it, to end the rendezvous. All get the pointer that thread 0 gave. */
INTERNAL void *omp2cl_broadcast_to_team(omp2cl_rendezvous *rendezvous, void *pointer);

/* Runs the host's partition of a split loop, on the threads that the original loop would use.
 * `rendezvous` is null outside a team. */
INTERNAL void omp2cl_run_partition(const omp2cl_loop *loop, const omp2cl_value *v,
                               omp2cl_rendezvous *rendezvous);
