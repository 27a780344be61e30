/* The runtime's lock, and what happens at fork and at exit. */
#include "core/process.h"
#include "launch/job.h"
#include "memory/buffers.h"
#include "memory/layout.h"
#include "memory/residency.h"
#include "memory/result_block.h"
#include "report/statistics.h"
#include "report/trace.h"
#include "report/upkeep.h"
#include "team/throttle.h"

static pthread_mutex_t runtime_mutex = PTHREAD_MUTEX_INITIALIZER;
static __thread int lock_depth;
static bool process_is_exiting;

static void before_fork(void) {
  omp2cl_lock();
  /* Depth 1 is the program's own fork; deeper, the driver is running its linker. */
  if (lock_depth == 1) omp2cl_sync_all("fork");
}

static void in_forked_child(void) {
  omp2cl_abandon_device();
  omp2cl_abandon_trace();
  omp2cl_clear_statistics();
  omp2cl_unlock();
}

static void watch_for_forks(void) { pthread_atfork(before_fork, omp2cl_unlock, in_forked_child); }

void omp2cl_lock(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (lock_depth++) return;
  pthread_once(&once, watch_for_forks);
  pthread_mutex_lock(&runtime_mutex);
  omp2cl_note_locked();
}

void omp2cl_unlock(void) {
  if (--lock_depth) return;
  omp2cl_note_unlocking();
  pthread_mutex_unlock(&runtime_mutex);
}

int omp2cl_holds_lock(void) { return lock_depth; }

static void *release_everything(void *nothing) {
  omp2cl_lock();
  omp2cl_stop_metering();
  if (omp2cl_device_is_open()) {
    omp2cl_end_throttling();
    omp2cl_finish();
    omp2cl_sync_all("exit");
    double start = omp2cl_now();
    omp2cl_drop_device_buffers(LLONG_MIN, LLONG_MAX);
    omp2cl_deliver_results();
    omp2cl_release_result_block();
    omp2cl_release_programs();
    omp2cl_release_permutations();
    omp2cl_empty_pool();
    omp2cl_close_device();
    omp2cl_count_start_up(start);
  }
  process_is_exiting = true;
  omp2cl_unlock();
  return nothing;
}

/* By now `exit` has destroyed this thread's C++ thread-local objects, which a driver may need. */
static void release_on_new_thread(void) {
  /* With the lock held, a signal handler has called exit in the middle of our work. */
  if (lock_depth || process_is_exiting) return;
  pthread_t thread;
  if (!omp2cl_device_is_open() || pthread_create(&thread, NULL, release_everything, NULL))
    release_everything(NULL);
  else pthread_join(thread, NULL);
}

void omp2cl_close_at_exit(void) { atexit(release_on_new_thread); }

bool omp2cl_is_exiting(void) { return process_is_exiting; }

/* A destructor runs after the program's exit handlers, whose loops then count too. In a library
 * that is being unloaded it runs first, and with the loader's lock, which a new thread could need. */
__attribute__((destructor)) static void report_at_exit(void) {
  if (lock_depth) return;
  omp2cl_lock();
  if (omp2cl_device_is_open()) release_everything(NULL);
  omp2cl_report();
  omp2cl_close_trace();
  omp2cl_unlock();
}
