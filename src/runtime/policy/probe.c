/* A loop that runs once cannot be timed beforehand, and operation counts miss its time by a factor
 * of two or more. So before seconds go into compiling it, a few slices are timed on OpenMP. They
 * write to copies, and the execution then runs whole on the chosen side. They use one thread, since
 * waking a team can take as long as a slice. */
#include "memory/residency.h"
#include "policy/probe.h"
#include "policy/redirect.h"

#include <time.h>

enum {
  MOST_PROBES = 8,
  PROBED_PART = 60,  /* All slices together take at most one part in so many of the loop's time, */
  SLICE_PART = 1000, /* and one slice takes about one in so many. */
  MOST_COPIED = 64 << 20
};

static double thread_seconds(void) {
  struct timespec time;
  if (clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time) != 0) return omp2cl_now();
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* 0 if the slice cannot run without side effects. */
static double time_slice(const omp2cl_loop *loop, omp2cl_value *v) {
  omp2cl_redirection redirection;
  omp2cl_footprint *footprint = omp2cl_run_inspector(loop, v);
  double seconds = 0;
  if (omp2cl_redirect_writes(&redirection, footprint, v, MOST_COPIED)) {
    double start = thread_seconds();
#pragma omp parallel num_threads(1)
    loop->run_partition(v);
    seconds = thread_seconds() - start;
  }
  omp2cl_release_footprint(footprint);
  omp2cl_free_redirection(&redirection);
  return seconds;
}

double omp2cl_probe_host(const omp2cl_loop *loop, const omp2cl_value *v, int threads,
                         bool uneven) {
  if (!loop->run_partition) return 0;
  long long count = trip_count(v);
  long long length = greater(count / SLICE_PART / threads, 1);
  int probes = (int)lesser(count / PROBED_PART / (length * threads),
                           uneven ? MOST_PROBES : MOST_PROBES / 2);
  if (probes < (uneven ? MOST_PROBES / 2 : 1)) return 0;
  omp2cl_sync_all("timing a few iterations on OpenMP");
  double seconds[MOST_PROBES] = {0}, sum = 0;
  for (int k = 0; k < probes; k++) {
    long long begin = v[OMP2CL_BEGIN].i + (count - length) / (2 * probes) * (2 * k + 1);
    omp2cl_value *slice = omp2cl_narrowed(loop, v, begin, begin + length);
    seconds[k] = time_slice(loop, slice);
    free(slice);
    if (seconds[k] <= 0) return 0;
    sum += seconds[k];
  }
  /* Slices at opposite ends average to the whole, even in a triangle. Noise only adds time. */
  double typical = sum / probes;
  for (int k = 0; k < probes && !uneven; k++)
    typical = least(typical, (seconds[k] + seconds[probes - 1 - k]) / 2);
  return typical * (double)count / (double)(length * threads);
}
