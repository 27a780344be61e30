/* All threads of a team must get the same answer, so it may change only between executions. Raising
 * the ceiling is safe while the caller's whole team, and no other thread, is in the rendezvous.
 * Dropping it is safe when only one team has ever come, and all its threads have arrived equally
 * often. */
#include "team/bypass.h"
#include "team/rendezvous.h"

#include <omp.h>

/* Once may be an accident of scheduling. */
enum { MOST_TIMEOUTS = 2 };

struct omp2cl_member {
  pthread_t owner;
  unsigned long long arrivals;
};

/* Threads leave a barrier together and hold this for nanoseconds, so sleeping would cost more. */
static void lock_bypass(omp2cl_bypass *bypass) {
  for (int spins = 0; __atomic_test_and_set(&bypass->locked, __ATOMIC_ACQUIRE);) keep_waiting(&spins);
}

static void unlock_bypass(omp2cl_bypass *bypass) {
  __atomic_clear(&bypass->locked, __ATOMIC_RELEASE);
}

/* The calling thread's record. Null once different teams have come. */
static struct omp2cl_member *own_member(omp2cl_bypass *bypass) {
  if (!bypass->members) {
    bypass->size = omp_get_num_threads();
    bypass->members = omp2cl_allocate((size_t)bypass->size, sizeof *bypass->members);
  }
  bypass->irregular |= bypass->size != omp_get_num_threads();
  if (bypass->irregular) return NULL;
  struct omp2cl_member *member = &bypass->members[omp_get_thread_num()];
  if (!member->arrivals) member->owner = pthread_self();
  bypass->irregular = !pthread_equal(member->owner, pthread_self());
  return bypass->irregular ? NULL : member;
}

static bool team_is_level(const omp2cl_bypass *bypass) {
  for (int thread = 1; thread < bypass->size; thread++)
    if (bypass->members[thread].arrivals != bypass->members[0].arrivals) return false;
  return true;
}

bool omp2cl_needs_rendezvous(omp2cl_bypass *bypass, double work) {
  lock_bypass(bypass);
  struct omp2cl_member *member = own_member(bypass);
  if (member && bypass->rendezvous_requested && !bypass->waiting && team_is_level(bypass)) {
    bypass->rendezvous_requested = false;
    bypass->released = bypass->timeouts >= MOST_TIMEOUTS;
    bypass->ceiling = 0;
  }
  if (member) member->arrivals++;
  bool joins = !bypass->released && !(work < bypass->ceiling);
  bypass->waiting += joins;
  unlock_bypass(bypass);
  return joins;
}

/* With several teams, a thread's own is unknown, so the waiting is left to the rendezvous. */
static bool team_has_come(const omp2cl_bypass *bypass) {
  if (bypass->irregular) return true;
  for (int thread = 0; thread < bypass->size; thread++)
    if (bypass->members[thread].arrivals < bypass->members[omp_get_thread_num()].arrivals)
      return false;
  return true;
}

omp2cl_arrivals omp2cl_poll_arrivals(omp2cl_bypass *bypass, bool gives_up) {
  lock_bypass(bypass);
  omp2cl_arrivals arrivals = ARRIVALS_INCOMPLETE;
  if (bypass->released) {
    arrivals = ARRIVALS_RELEASED;
  } else if (team_has_come(bypass)) {
    bypass->timeouts = 0;
    arrivals = ARRIVALS_COMPLETE;
  } else if (gives_up) {
    bypass->timeouts++;
    bypass->released = true;
    arrivals = ARRIVALS_RELEASED;
  }
  unlock_bypass(bypass);
  return arrivals;
}

void omp2cl_leave_bypass(omp2cl_bypass *bypass) {
  lock_bypass(bypass);
  bypass->waiting--;
  unlock_bypass(bypass);
}

void omp2cl_open_bypass(omp2cl_bypass *bypass, double ceiling) {
  lock_bypass(bypass);
  if (bypass->waiting == omp_get_num_threads() && ceiling > bypass->ceiling)
    bypass->ceiling = ceiling;
  unlock_bypass(bypass);
}

void omp2cl_request_rendezvous(omp2cl_bypass *bypass) {
  lock_bypass(bypass);
  bypass->rendezvous_requested = true;
  unlock_bypass(bypass);
}
