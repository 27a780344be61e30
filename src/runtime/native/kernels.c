#include "core/process.h"
#include "memory/footprint.h"
#include "native/kernels.h"
#include "native/processor.h"
#include "native/thread.h"

#include <omp.h>

enum { NATIVE_LINE_BYTES = 64, CHEAP_RANGES = 64 };
#define RANGE_SECONDS 0.3e-6 /* To keep and sort one range of an exact footprint. */

/* The most that kernels may take for temporaries, such as packed tiles, in all and for each thread. */
#define NATIVE_SCRATCH_BYTES(threads) ((256LL << 20) + (threads) * (8LL << 20))

int omp2cl_instruction_set_of(const omp2cl_native *native) {
  int set = (int)lesser(omp2cl_widest_instruction_set(), omp2cl_get_settings()->widest_native);
  while (set >= 0 && !native->kernels[set]) set--;
  return set;
}

static const char *check_data(const omp2cl_loop *loop, omp2cl_value *v, double spare_seconds) {
  static const char failed[] = "a run-time check of its values failed";
  long long touches;
  if (loop->native->checks)
    return omp2cl_hulls_are_apart(loop, loop->native->checks, v, &touches) ? NULL : failed;
  if (omp2cl_hulls_are_apart(loop, loop->inspector, v, &touches)) return NULL;
  if (touches > CHEAP_RANGES && (double)touches * RANGE_SECONDS > spare_seconds)
    return "telling its rows apart would take longer than native kernels save";
  omp2cl_lock();
  omp2cl_footprint *footprint = omp2cl_inspect_using(loop, v, CERTAIN_OBJECTS);
  if (footprint->window_count && (footprint->refusal || !footprint->distinct)) {
    omp2cl_release_footprint(footprint);
    footprint = omp2cl_run_inspector(loop, v);
  }
  const char *refusal = footprint->refusal ? failed : footprint->distinct ? NULL : "its arrays overlap";
  omp2cl_release_footprint(footprint);
  omp2cl_unlock();
  return refusal;
}

/* Turns the sizes of the temporaries into addresses. */
static bool place_temporaries(omp2cl_value *slots, int count) {
  long long total = 0;
  for (int at = 0; at < count; at++) {
    long long bytes = (greater(slots[at].i, 1) + NATIVE_LINE_BYTES - 1) & -NATIVE_LINE_BYTES;
    slots[at].i = total;
    total += bytes;
  }
  const char *scratch = count ? omp2cl_native_scratch(total) : NULL;
  for (int at = 0; at < count; at++) slots[at].i += (long long)(uintptr_t)scratch;
  return scratch || !count;
}

const char *omp2cl_plan_native_job(omp2cl_native_job *job, const omp2cl_loop *loop, omp2cl_value *v,
                                   int threads, double spare_seconds) {
  const omp2cl_native *native = loop->native;
  int set = omp2cl_instruction_set_of(native);
  const char *refusal = check_data(loop, v, spare_seconds);
  if (refusal) return refusal;
  v[OMP2CL_UNITS].i = threads;
  v[OMP2CL_VECTOR_WIDTH].i = omp2cl_vector_bytes((omp2cl_instruction_set)set);
  v[OMP2CL_SCRATCH_BYTES].i = NATIVE_SCRATCH_BYTES(threads);
  if (!native->plan(v)) return "its sizes do not suit its native kernels";
  if (!place_temporaries(v + native->first_slot + native->kernel_count, native->temporary_count))
    return "memory is short";
  *job = (omp2cl_native_job){loop, native->kernels[set], v, threads, 0, 0};
  return NULL;
}

/* A thread starts with the group of its own number, so that each execution finds its data in the same
 * cache. Further groups are there to even out the work, and go to whoever is free. */
static long long next_group(omp2cl_native_job *job, long long base, int threads) {
  return threads + __atomic_fetch_add(&job->groups_taken, 1, __ATOMIC_RELAXED) - base;
}

/* `base` counts the groups that earlier kernels handed out. */
static void run_groups(omp2cl_native_job *job, int kernel, const omp2cl_value *v, int threads,
                       long long *base) {
  const long long groups = v[job->loop->native->first_slot + kernel].i;
  const bool has_more = groups > threads;
  for (long long group = threads > 1 ? omp_get_thread_num() : 0; group < groups;) {
    if (job->kernels[kernel](v, group, groups)) __atomic_store_n(&job->trapped, 1, __ATOMIC_RELAXED);
    group = has_more ? next_group(job, *base, threads) : groups;
  }
  if (has_more) *base += groups;
}

static void await_threads(int threads) {
  if (threads == 1) return;
#pragma omp barrier
}

/* Each thread numbers the passes in its own copy of the values. */
static void run_passes(omp2cl_native_job *job, int kernel, int threads, long long *base) {
  const omp2cl_loop *loop = job->loop;
  omp2cl_value own[loop->value_count];
  memcpy(own, job->v, sizeof own);
  const long long passes = own[loop->pass].i;
  for (long long pass = 0; pass < passes; pass++) {
    if (pass) await_threads(threads);
    own[loop->pass].i = pass;
    run_groups(job, kernel, own, threads, base);
  }
}

void omp2cl_run_native_job(omp2cl_native_job *job) {
  const int count = job->loop->native->kernel_count;
  const int threads = job->threads > 1 ? omp_get_num_threads() : 1;
  const int saved_errno = errno; /* Lanes that are masked off call the math library too. */
  long long base = 0;
  for (int at = 0; at < count; at++) {
    if (at) await_threads(threads);
    if (at && __atomic_load_n(&job->trapped, __ATOMIC_RELAXED)) break;
    if (job->loop->pass && at == count - 1) run_passes(job, at, threads, &base);
    else run_groups(job, at, job->v, threads, &base);
  }
  errno = saved_errno;
}
