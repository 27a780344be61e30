/* Keeps OpenMP's threads out of a CPU device's way, with nothing but the standard's own means: the
 * program's wait policy, team size and threadprivate data stay as they are. */
#include "cores.h"

#ifdef __linux__

#include <omp.h>
#include <sched.h>
#include <strings.h>
#include <time.h>

static void add_place(cpu_set_t *cores, int place) {
  int count = omp_get_place_num_procs(place);
  int *numbers = omp2cl_allocate((size_t)count, sizeof *numbers);
  omp_get_place_proc_ids(place, numbers);
  for (int at = 0; at < count; at++) CPU_SET((size_t)numbers[at], cores);
  free(numbers);
}

void omp2cl_on_all_places(void (*start)(void)) {
  cpu_set_t own, all;
  bool is_bound =
      omp_get_proc_bind() != omp_proc_bind_false && !sched_getaffinity(0, sizeof own, &own);
  if (is_bound) {
    all = own;
    for (int place = 0; place < omp_get_num_places(); place++) add_place(&all, place);
    sched_setaffinity(0, sizeof all, &all);
  }
  start();
  if (is_bound) sched_setaffinity(0, sizeof own, &own);
}

/* One thread of the caller's OpenMP pool stands for all. Its clock is 0 until it has been met. */
static __thread clockid_t witness_clock;
static __thread long long witness_nanoseconds;

/* The processor time that it has used, or -1 if there is no such thread. */
static long long witness_time(void) {
  struct timespec used;
  if (!witness_clock || clock_gettime(witness_clock, &used)) return -1;
  return used.tv_sec * 1000000000LL + used.tv_nsec;
}

/* Our own parallel region leaves the threads spinning as any other does. So they are now and then
 * left to stop, which ends it all if the program has no regions of its own. */
static bool is_time_to_leave_alone(void) {
  static const double period = 0.25, longest_spin = 0.015;
  static double since, until;
  double now = omp2cl_now();
  if (now > since + period) {
    since = now;
    until = now + longest_spin;
    return true;
  }
  return now < until;
}

static bool pool_may_spin(void) {
  const char *policy = getenv("OMP_WAIT_POLICY");
  if (omp_get_level() || omp_get_max_threads() == 1 || (policy && !strcasecmp(policy, "passive")))
    return false;
  long long used = witness_time();
  return used < 0 || (used != witness_nanoseconds && !is_time_to_leave_alone());
}

static void wait_with_pool_asleep(void (*wait)(void)) {
  pthread_rwlock_t gate = PTHREAD_RWLOCK_INITIALIZER;
  clockid_t clock = 0;
  pthread_rwlock_wrlock(&gate);
#pragma omp parallel
  {
    int thread = omp_get_thread_num();
    if (thread == 1) pthread_getcpuclockid(pthread_self(), &clock);
    if (thread) pthread_rwlock_rdlock(&gate);
    else wait();
    pthread_rwlock_unlock(&gate);
  }
  pthread_rwlock_destroy(&gate);
  witness_clock = clock;
}

void omp2cl_lend_cores(void (*wait)(void)) {
  if (pool_may_spin()) wait_with_pool_asleep(wait);
  else wait();
  witness_nanoseconds = witness_time();
}

#else

/* Other systems have neither affinity masks nor clocks for other threads. */
void omp2cl_on_all_places(void (*start)(void)) { start(); }
void omp2cl_lend_cores(void (*wait)(void)) { wait(); }

#endif
