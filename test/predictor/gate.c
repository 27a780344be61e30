// Drives the gate with teams that drift apart, and checks that the threads of a team always get the
// same answer for the same execution. argv[1] is the number of teams that run at once. With a further
// argument, threads give up waiting for each other at random.
#include "gate.h"

#include <omp.h>
#include <sched.h>

enum { THREADS = 3, REGIONS = 40, EXECUTIONS = 25 };

static omp2cl_gate gate;
static int meetings, passes;
static bool impatient;

static bool gathers(unsigned *seed) {
  omp2cl_roll roll;
  while ((roll = omp2cl_call_roll(&gate, rand_r(seed) % 16 == 0)) == ROLL_INCOMPLETE) sched_yield();
  if (roll == ROLL_RELEASED) omp2cl_leave_gate(&gate);
  return roll == ROLL_COMPLETE;
}

// A real meeting is a barrier, at which a team that disagreed would hang.
static bool arrive(double work, unsigned *seed) {
  if (rand_r(seed) % 4 == 0) sched_yield();
  bool leads = omp_get_thread_num() == 0, meets = omp2cl_must_meet(&gate, work);
  if (meets && impatient) meets = gathers(seed);
  if (leads) __atomic_add_fetch(meets ? &meetings : &passes, 1, __ATOMIC_RELAXED);
  if (!meets) {
    if (leads && rand_r(seed) % 8 == 0) omp2cl_recall_team(&gate);
    return false;
  }
#pragma omp barrier
  if (leads && rand_r(seed) % 2 == 0) omp2cl_open_gate(&gate, 2 * work);
#pragma omp barrier
  omp2cl_leave_gate(&gate);
  return true;
}

static void *run_team(void *unused) {
  for (unsigned region = 0; region < REGIONS; region++) {
    bool met[THREADS][EXECUTIONS];
#pragma omp parallel num_threads(THREADS)
    {
      unsigned thread = (unsigned)omp_get_thread_num(), seed = region * THREADS + thread;
      for (int at = 0; at < EXECUTIONS; at++) met[thread][at] = arrive(1 + at % 5, &seed);
    }
    for (int thread = 1; thread < THREADS; thread++)
      if (memcmp(met[0], met[thread], sizeof *met) != 0) abort();
  }
  return unused;
}

int main(int argc, char **argv) {
  pthread_t teams[4];
  int count = argc > 1 ? atoi(argv[1]) : 1;
  impatient = argc > 2;
  for (int at = 0; at < count; at++) pthread_create(&teams[at], NULL, run_team, NULL);
  for (int at = 0; at < count; at++) pthread_join(teams[at], NULL);
  printf("{\"meetings\": %d, \"passes\": %d}\n", meetings, passes);
}
