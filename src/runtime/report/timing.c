/* Where a team's threads each meet constructs of their own, such as tasks, a thread's time counts
 * for its fraction of the team. */
#include "report/timing.h"

#include <omp.h>

/* Deeper constructs count as the one around them, which in a recursion is the same. */
enum { DEEPEST_TIMER = 24 };

typedef struct {
  const void *key;
  omp2cl_account *account;
  long long began, charged_before;
  int threads; /* That do such work side by side. */
} running_timer;

static __thread struct {
  running_timer timers[DEEPEST_TIMER];
  int depth;
  long long charged;
} own_timing;

/* In nanoseconds, from the start of the process. */
static struct {
  long long charged, serial_mark, serial_first;
  int threads;
} run_timing;
static double timing_origin;

__attribute__((constructor)) static void note_timing_origin(void) { timing_origin = omp2cl_now(); }

double omp2cl_process_start(void) { return timing_origin; }

static long long nanoseconds_so_far(void) {
  return (long long)(1e9 * (omp2cl_now() - timing_origin));
}

static long long all_charged(void) { return __atomic_load_n(&run_timing.charged, __ATOMIC_RELAXED); }

/* A timer that stands for all threads also contains what the others charge. */
static long long charged_within(int threads) { return threads > 1 ? own_timing.charged : all_charged(); }

static void charge_nanoseconds(omp2cl_account *account, long long nanoseconds) {
  if (nanoseconds <= 0) return;
  own_timing.charged += nanoseconds;
  __atomic_fetch_add(&account->nanoseconds, nanoseconds, __ATOMIC_RELAXED);
  __atomic_fetch_add(&run_timing.charged, nanoseconds, __ATOMIC_RELAXED);
}

void omp2cl_charge(omp2cl_account *account, double seconds) {
  charge_nanoseconds(account, (long long)(1e9 * seconds));
}

static void end_serial_code(omp2cl_account *next, long long now) {
  long long serial = greater(now - all_charged(), 1);
  long long before = __atomic_exchange_n(&run_timing.serial_mark, serial, __ATOMIC_RELAXED);
  if (!before) __atomic_store_n(&run_timing.threads, omp_get_max_threads(), __ATOMIC_RELAXED);
  __atomic_fetch_add(before ? &next->serial_before : &run_timing.serial_first,
                     greater(serial - before, 0), __ATOMIC_RELAXED);
}

bool omp2cl_start_timer(const void *key, omp2cl_account *account, omp2cl_arrival arrival) {
  if (arrival == OMP2CL_WITH_TEAM && omp_get_thread_num()) return false;
  if (own_timing.depth++ >= DEEPEST_TIMER) return true;
  int levels = omp_get_level(), threads = 1;
  for (int level = levels - (arrival != OMP2CL_ALONE); level > 0; level--)
    threads *= omp_get_team_size(level);
  long long now = nanoseconds_so_far();
  if (!levels && own_timing.depth == 1) end_serial_code(account, now);
  own_timing.timers[own_timing.depth - 1] =
      (running_timer){key, account, now, charged_within(threads), threads};
  return true;
}

static void stop_timers_down_to(int depth) {
  for (long long now = nanoseconds_so_far(); own_timing.depth > depth;) {
    const running_timer *timer = &own_timing.timers[--own_timing.depth];
    long long inside = charged_within(timer->threads) - timer->charged_before;
    charge_nanoseconds(timer->account, (now - timer->began) / timer->threads - inside);
  }
}

void omp2cl_stop_timer(const void *key) {
  if (own_timing.depth > DEEPEST_TIMER) {
    own_timing.depth--;
    return;
  }
  int at = own_timing.depth - 1;
  while (at >= 0 && own_timing.timers[at].key != key) at--;
  if (at >= 0) stop_timers_down_to(at);
}

void omp2cl_stop_all_timers(void) {
  own_timing.depth = (int)lesser(own_timing.depth, DEEPEST_TIMER);
  stop_timers_down_to(0);
}

omp2cl_run_times omp2cl_times_so_far(void) {
  long long charged = all_charged(), whole = greater(nanoseconds_so_far(), charged);
  long long serial = whole - charged;
  long long mark = lesser(__atomic_load_n(&run_timing.serial_mark, __ATOMIC_RELAXED), serial);
  long long first = lesser(__atomic_load_n(&run_timing.serial_first, __ATOMIC_RELAXED), mark);
  return (omp2cl_run_times){1e-9 * (double)whole, 1e-9 * (double)serial, 1e-9 * (double)first,
                            1e-9 * (double)(serial - mark)};
}

int omp2cl_timed_threads(void) { return __atomic_load_n(&run_timing.threads, __ATOMIC_RELAXED); }

void omp2cl_restart_timing(void) {
  note_timing_origin();
  memset(&run_timing, 0, sizeof run_timing);
  own_timing.depth = 0;
}
