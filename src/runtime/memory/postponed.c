/* Checks add up here, since one may stand in a function that another's code calls. */
#include "memory/postponed.h"
#include "memory/residency.h"

int omp2cl_has_postponed;

static struct {
  omp2cl_ranges read, written;
  bool anything;
  char where[160]; /* Of the latest check. Its library may be unloaded first. */
  pthread_t thread;
  bool has_other_threads;
} postponed;

static void note_postponing(const char *where) {
  if (!omp2cl_has_postponed) postponed.thread = pthread_self();
  postponed.has_other_threads |= !pthread_equal(postponed.thread, pthread_self());
  snprintf(postponed.where, sizeof postponed.where, "%s", where);
  __atomic_store_n(&omp2cl_has_postponed, 1, __ATOMIC_RELEASE);
}

void omp2cl_postpone(const omp2cl_ranges *read, const omp2cl_ranges *written, const char *where) {
  omp2cl_include_all(&postponed.read, read);
  omp2cl_include_all(&postponed.written, written);
  note_postponing(where);
}

void omp2cl_postpone_anything(const char *where) {
  postponed.anything = true;
  note_postponing(where);
}

static void forget_postponed(void) {
  omp2cl_free_ranges(&postponed.read);
  omp2cl_free_ranges(&postponed.written);
  memset(&postponed, 0, sizeof postponed);
  __atomic_store_n(&omp2cl_has_postponed, 0, __ATOMIC_RELEASE);
}

void omp2cl_sync_postponed(void) {
  int saved_errno = errno;
  omp2cl_lock();
  if (postponed.anything) omp2cl_sync_all(postponed.where);
  omp2cl_sync_ranges(&postponed.read, OMP2CL_READ, postponed.where);
  omp2cl_sync_ranges(&postponed.written, OMP2CL_READ | OMP2CL_WRITE, postponed.where);
  omp2cl_publish_withdrawal();
  forget_postponed();
  omp2cl_unlock();
  errno = saved_errno;
}

/* The code behind a check launches nothing, so this thread has left it. Another may still be inside. */
void omp2cl_settle_postponed(void) {
  if (!omp2cl_has_postponed) return;
  if (postponed.has_other_threads || !pthread_equal(postponed.thread, pthread_self()))
    omp2cl_sync_postponed();
  else forget_postponed();
}
