// Prints how many threads the process has beyond its first, at each stage of throttling.
#include "team/throttle.c"

#include <dirent.h>

void omp2cl_without_signals(void (*start)(void)) { start(); }

static int extra_threads(void) {
  int entries = 0;
  DIR *tasks = opendir("/proc/self/task");
  while (readdir(tasks)) entries++;
  closedir(tasks);
  return entries - 3; // ".", ".." and this thread.
}

// Threads start and end in their own time. With `launches`, the device stays in use meanwhile.
static void report(const char *stage, int expected, bool launches) {
  int count = extra_threads();
  for (int tries = 0; tries < 5000 && count != expected; tries++, count = extra_threads()) {
    if (launches) {
      omp2cl_note_delay(1);
      omp2cl_throttle_if_stalled(omp_get_num_procs());
    }
    usleep(2000);
  }
  printf("%s %d\n", stage, count);
}

int main(void) {
  int cores = omp_get_num_procs();
  omp2cl_note_delay(1e-5);
  omp2cl_throttle_if_stalled(cores);
  printf("prompt %d\n", extra_threads());
  omp2cl_note_delay(1);
  omp2cl_forget_delays();
  omp2cl_throttle_if_stalled(cores);
  printf("compiling %d\n", extra_threads());
  omp2cl_note_delay(1);
  omp2cl_throttle_if_stalled(cores + 1);
  printf("crowded %d\n", extra_threads());
  report("stalled", 2, true);
  report("idle", 0, false);
  report("stalled", 2, true);
  omp2cl_end_throttling();
  report("ended", 0, false);
}
