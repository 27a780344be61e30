/* The idle thread belongs to the pool of a thread of ours, and ends with it. */
#include "core/signals.h"
#include "team/cores.h"
#include "team/throttle.h"

#include <omp.h>
#include <time.h>

/* Waking a thread on a free core takes a tenth of this. */
#define STALL_SECONDS 5e-4
/* Without spinning, the program's own barriers are slower. So throttling ends after a period with no
 * launch, and after so many in any case, until the next stall. */
enum { PERIOD_NANOSECONDS = 50000000, MOST_PERIODS = 20 };

static struct {
  pthread_mutex_t mutex;
  pthread_cond_t ended;
  pthread_t owner; /* Of the pool. */
  bool has_owner, is_on, has_launched;
} throttle = {.mutex = PTHREAD_MUTEX_INITIALIZER, .ended = PTHREAD_COND_INITIALIZER};

static bool has_stalled;

void omp2cl_note_delay(double seconds) {
  if (seconds > STALL_SECONDS) __atomic_store_n(&has_stalled, true, __ATOMIC_RELAXED);
}

void omp2cl_forget_delays(void) { __atomic_store_n(&has_stalled, false, __ATOMIC_RELAXED); }

static void wait_one_period(void) {
  struct timespec end;
  clock_gettime(CLOCK_REALTIME, &end);
  end.tv_nsec += PERIOD_NANOSECONDS;
  end.tv_sec += end.tv_nsec / 1000000000;
  end.tv_nsec %= 1000000000;
  while (throttle.is_on && !pthread_cond_timedwait(&throttle.ended, &throttle.mutex, &end)) {}
}

static void *own_idle_pool(void *nothing) {
#pragma omp parallel num_threads(2)
  __asm__ __volatile__(""); /* An empty region may be optimised away. */
  pthread_mutex_lock(&throttle.mutex);
  for (int period = 0; period < MOST_PERIODS && throttle.is_on && throttle.has_launched; period++) {
    throttle.has_launched = false;
    wait_one_period();
  }
  throttle.is_on = false;
  pthread_mutex_unlock(&throttle.mutex);
  return nothing;
}

static void start_pool_owner(void) {
  throttle.is_on = throttle.has_launched = true;
  throttle.has_owner = !pthread_create(&throttle.owner, NULL, own_idle_pool, NULL);
  if (!throttle.has_owner) throttle.is_on = false;
}

void omp2cl_throttle_if_stalled(int threads) {
  bool is_needed = __atomic_exchange_n(&has_stalled, false, __ATOMIC_RELAXED);
  pthread_mutex_lock(&throttle.mutex);
  throttle.has_launched = true;
  is_needed &= !throttle.is_on;
  pthread_mutex_unlock(&throttle.mutex);
  /* A larger team does not spin anyway, and a smaller one leaves a core free. */
  if (!is_needed || threads != omp_get_num_procs() || omp2cl_waits_passively()) return;
  omp2cl_end_throttling();
  omp2cl_without_signals(start_pool_owner);
}

void omp2cl_end_throttling(void) {
  if (!throttle.has_owner) return;
  pthread_mutex_lock(&throttle.mutex);
  throttle.is_on = false;
  pthread_cond_signal(&throttle.ended);
  pthread_mutex_unlock(&throttle.mutex);
  pthread_join(throttle.owner, NULL);
  throttle.has_owner = false;
}
