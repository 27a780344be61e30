/* The answer may change only while no team is part of the way through asking. Opening is safe when the
 * only threads inside are the opener's whole team. Closing is safe when the one team that has ever
 * come has all its threads at the same count of arrivals. */
#include "gate.h"
#include "team.h"

#include <omp.h>

/* Once may be an accident of scheduling. */
enum { MOST_FAILED_ROLL_CALLS = 2 };

struct omp2cl_seat {
  pthread_t owner;
  unsigned long long arrivals;
};

/* Threads leave a barrier together and hold this for nanoseconds, so sleeping would cost more. */
static void lock_gate(omp2cl_gate *gate) {
  for (int spins = 0; __atomic_test_and_set(&gate->locked, __ATOMIC_ACQUIRE);) keep_waiting(&spins);
}

static void unlock_gate(omp2cl_gate *gate) { __atomic_clear(&gate->locked, __ATOMIC_RELEASE); }

/* Null once the gate is irregular. */
static struct omp2cl_seat *take_seat(omp2cl_gate *gate) {
  if (!gate->seats) {
    gate->size = omp_get_num_threads();
    gate->seats = omp2cl_allocate((size_t)gate->size, sizeof *gate->seats);
  }
  gate->irregular |= gate->size != omp_get_num_threads();
  if (gate->irregular) return NULL;
  struct omp2cl_seat *seat = &gate->seats[omp_get_thread_num()];
  if (!seat->arrivals) seat->owner = pthread_self();
  gate->irregular = !pthread_equal(seat->owner, pthread_self());
  return gate->irregular ? NULL : seat;
}

static bool team_is_level(const omp2cl_gate *gate) {
  for (int thread = 1; thread < gate->size; thread++)
    if (gate->seats[thread].arrivals != gate->seats[0].arrivals) return false;
  return true;
}

bool omp2cl_must_meet(omp2cl_gate *gate, double work) {
  lock_gate(gate);
  struct omp2cl_seat *seat = take_seat(gate);
  if (seat && gate->recalled && !gate->meeting && team_is_level(gate)) {
    gate->recalled = false;
    gate->released = gate->failed_roll_calls >= MOST_FAILED_ROLL_CALLS;
    gate->ceiling = 0;
  }
  if (seat) seat->arrivals++;
  bool meets = !gate->released && !(work < gate->ceiling);
  gate->meeting += meets;
  unlock_gate(gate);
  return meets;
}

/* An irregular gate cannot tell whose team a thread is in, and so lets the meeting do the waiting. */
static bool team_has_come(const omp2cl_gate *gate) {
  if (gate->irregular) return true;
  for (int thread = 0; thread < gate->size; thread++)
    if (gate->seats[thread].arrivals < gate->seats[omp_get_thread_num()].arrivals) return false;
  return true;
}

omp2cl_roll omp2cl_call_roll(omp2cl_gate *gate, bool gives_up) {
  lock_gate(gate);
  omp2cl_roll roll = ROLL_INCOMPLETE;
  if (gate->released) {
    roll = ROLL_RELEASED;
  } else if (team_has_come(gate)) {
    gate->failed_roll_calls = 0;
    roll = ROLL_COMPLETE;
  } else if (gives_up) {
    gate->failed_roll_calls++;
    gate->released = true;
    roll = ROLL_RELEASED;
  }
  unlock_gate(gate);
  return roll;
}

void omp2cl_leave_gate(omp2cl_gate *gate) {
  lock_gate(gate);
  gate->meeting--;
  unlock_gate(gate);
}

void omp2cl_open_gate(omp2cl_gate *gate, double ceiling) {
  lock_gate(gate);
  if (gate->meeting == omp_get_num_threads() && ceiling > gate->ceiling) gate->ceiling = ceiling;
  unlock_gate(gate);
}

void omp2cl_recall_team(omp2cl_gate *gate) {
  lock_gate(gate);
  gate->recalled = true;
  unlock_gate(gate);
}
