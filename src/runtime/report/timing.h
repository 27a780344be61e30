/* Divides the run's wall-clock time among parallel constructs, so that no moment counts twice: a
 * construct's account gets what the constructs, copies and waits inside it have not taken. What no
 * account gets is serial. Nothing here needs the lock. */
#pragma once

#include "core/base.h"

typedef struct omp2cl_account {
  long long nanoseconds;
  long long serial_before; /* In nanoseconds: serial code between the construct before and this. */
} omp2cl_account;

/* Returns false if another thread times this execution. `key` names it to omp2cl_stop_timer. */
INTERNAL bool omp2cl_start_timer(const void *key, omp2cl_account *account, omp2cl_arrival arrival);
/* Does nothing unless this thread has such a timer. Those started after it were jumped out of. */
INTERNAL void omp2cl_stop_timer(const void *key);
/* For an `exit` inside a construct. */
INTERNAL void omp2cl_stop_all_timers(void);

/* Gives the account time that has just passed, in place of whatever construct is running. */
INTERNAL void omp2cl_charge(omp2cl_account *account, double seconds);

typedef struct {
  double whole, serial;
  double serial_first, serial_last; /* Before the first construct, and after the last. */
} omp2cl_run_times;

INTERNAL omp2cl_run_times omp2cl_times_so_far(void);
/* The size of a default team, when the first construct was met. */
INTERNAL int omp2cl_timed_threads(void);
INTERNAL double omp2cl_process_start(void);
/* In a forked child. */
INTERNAL void omp2cl_restart_timing(void);

static inline double seconds_in(const omp2cl_account *account) {
  return 1e-9 * (double)__atomic_load_n(&account->nanoseconds, __ATOMIC_RELAXED);
}
