/* Gives a CPU device's threads a core each, and keeps OpenMP's threads out of their way. The
 * program's wait policy, team size and threadprivate data stay as they are. */
#include "core/ranges.h"
#include "team/cores.h"

#ifdef __linux__

#include <dirent.h>
#include <omp.h>
#include <sched.h>
#include <time.h>

static void add_place(cpu_set_t *cores, int place) {
  int count = omp_get_place_num_procs(place);
  int *numbers = omp2cl_allocate((size_t)count, sizeof *numbers);
  omp_get_place_proc_ids(place, numbers);
  for (int at = 0; at < count; at++) CPU_SET((size_t)numbers[at], cores);
  free(numbers);
}

static omp2cl_ranges thread_ids(void) {
  omp2cl_ranges ids = {0};
  DIR *tasks = opendir("/proc/self/task");
  for (const struct dirent *task; tasks && (task = readdir(tasks));) {
    long long id = strtoll(task->d_name, NULL, 10);
    if (id > 0) omp2cl_include(&ids, (omp2cl_range){id, id + 1});
  }
  if (tasks) closedir(tasks);
  return ids;
}

/* Woken together by a thread that is still running, two often land on one core, and a kernel ends
 * before the scheduler parts them. One that the driver has placed itself stays there. */
static void spread_threads(const omp2cl_ranges *ids, const cpu_set_t *cores) {
  size_t core = 0;
  EACH_RANGE(run, ids) {
    for (pid_t id = (pid_t)run->low; id < run->high; id++, core++) {
      while (!CPU_ISSET(core, cores)) core++;
      cpu_set_t allowed;
      if (sched_getaffinity(id, sizeof allowed, &allowed) || !CPU_EQUAL(&allowed, cores)) continue;
      CPU_ZERO(&allowed);
      CPU_SET(core, &allowed);
      sched_setaffinity(id, sizeof allowed, &allowed);
    }
  }
}

void omp2cl_start_on_all_cores(int (*start)(void)) {
  cpu_set_t own;
  if (sched_getaffinity(0, sizeof own, &own)) {
    start();
    return;
  }
  cpu_set_t all = own;
  for (int place = 0; place < omp_get_num_places(); place++) add_place(&all, place);
  bool is_bound = !CPU_EQUAL(&all, &own);
  if (is_bound) sched_setaffinity(0, sizeof all, &all);
  omp2cl_ranges before = thread_ids();
  int units = start();
  omp2cl_ranges after = thread_ids(), created = omp2cl_difference(&after, &before);
  if (units == CPU_COUNT(&all) && units == omp2cl_bytes_in(&created)) spread_threads(&created, &all);
  if (is_bound) sched_setaffinity(0, sizeof own, &own);
  omp2cl_free_ranges(&before);
  omp2cl_free_ranges(&after);
  omp2cl_free_ranges(&created);
}

/* One thread of the caller's OpenMP pool is sampled for all. Its clock is 0 until it is known. */
static __thread clockid_t sampled_clock;
static __thread long long sampled_nanoseconds;

/* The processor time that it has used, or -1 if there is no such thread. */
static long long sampled_time(void) {
  struct timespec used;
  if (!sampled_clock || clock_gettime(sampled_clock, &used)) return -1;
  return used.tv_sec * 1000000000LL + used.tv_nsec;
}

/* Our own parallel region leaves the threads spinning too, which would look like the program's
 * doing for ever. So now and then they are given time to stop. */
static bool is_time_to_leave_alone(void) {
  enum { RESTS_IN_A_ROW = 128 };
  static const double longest_spin = 0.015;
  static double until;
  static unsigned rests;
  double now = omp2cl_now();
  if (now >= until && ++rests % RESTS_IN_A_ROW == 0) until = now + longest_spin;
  return now < until;
}

bool omp2cl_pool_may_spin(int threads) {
  if (omp_get_level() || threads == 1 || omp2cl_waits_passively()) return false;
  long long before = sampled_nanoseconds;
  sampled_nanoseconds = sampled_time();
  return sampled_nanoseconds < 0 || (sampled_nanoseconds != before && !is_time_to_leave_alone());
}

int omp2cl_with_pool_asleep(int threads, int (*task)(void *), void *argument) {
  pthread_rwlock_t asleep = PTHREAD_RWLOCK_INITIALIZER;
  clockid_t clock = 0;
  int result = 0;
  pthread_rwlock_wrlock(&asleep);
#pragma omp parallel num_threads(threads)
  {
    int thread = omp_get_thread_num();
    if (thread == 1) pthread_getcpuclockid(pthread_self(), &clock);
    if (thread) pthread_rwlock_rdlock(&asleep);
    else result = task(argument);
    pthread_rwlock_unlock(&asleep);
  }
  pthread_rwlock_destroy(&asleep);
  sampled_clock = clock;
  return result;
}

#else

/* Other systems have neither affinity masks nor clocks for other threads. */
void omp2cl_start_on_all_cores(int (*start)(void)) { start(); }
bool omp2cl_pool_may_spin(int threads) {
  (void)threads;
  return false;
}
int omp2cl_with_pool_asleep(int threads, int (*task)(void *), void *argument) {
  (void)threads;
  return task(argument);
}

#endif
