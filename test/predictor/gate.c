// Drives the gate with teams that drift apart, and checks that the threads of a team always get the
// same answer for the same execution. argv[1] is the number of teams that run at once. With a further
// argument, threads give up waiting for each other at random.
#include "team/bypass.h"

#include <omp.h>
#include <sched.h>

enum { THREADS = 3, REGIONS = 40, EXECUTIONS = 25 };

static omp2cl_bypass bypass;
static int meetings, passes;
static bool impatient;

static bool gathers(unsigned *seed) {
  omp2cl_arrivals arrivals;
  while ((arrivals = omp2cl_poll_arrivals(&bypass, rand_r(seed) % 16 == 0)) == ARRIVALS_INCOMPLETE) sched_yield();
  if (arrivals == ARRIVALS_RELEASED) omp2cl_leave_bypass(&bypass);
  return arrivals == ARRIVALS_COMPLETE;
}

// A real meeting is a barrier, at which a team that disagreed would hang.
static bool arrive(double work, unsigned *seed) {
  if (rand_r(seed) % 4 == 0) sched_yield();
  bool leads = omp_get_thread_num() == 0, joins = omp2cl_needs_rendezvous(&bypass, work);
  if (joins && impatient) joins = gathers(seed);
  if (leads) __atomic_add_fetch(joins ? &meetings : &passes, 1, __ATOMIC_RELAXED);
  if (!joins) {
    if (leads && rand_r(seed) % 8 == 0) omp2cl_request_rendezvous(&bypass);
    return false;
  }
#pragma omp barrier
  if (leads && rand_r(seed) % 2 == 0) omp2cl_open_bypass(&bypass, 2 * work);
#pragma omp barrier
  omp2cl_leave_bypass(&bypass);
  return true;
}

static void *run_team(void *unused) {
  for (unsigned region = 0; region < REGIONS; region++) {
    bool identified[THREADS][EXECUTIONS];
#pragma omp parallel num_threads(THREADS)
    {
      unsigned thread = (unsigned)omp_get_thread_num(), seed = region * THREADS + thread;
      for (int at = 0; at < EXECUTIONS; at++) identified[thread][at] = arrive(1 + at % 5, &seed);
    }
    for (int thread = 1; thread < THREADS; thread++)
      if (memcmp(identified[0], identified[thread], sizeof *identified) != 0) abort();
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
