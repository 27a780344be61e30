// What the benchmark reads from each program: a weighted sum of its result, by which all builds are
// held to one answer, and on stderr its peak memory.
#include <stdio.h>
#include <sys/resource.h>

#define CHECKSUM(array, length)                                                                    \
  do {                                                                                             \
    double sum_ = 0;                                                                               \
    for (long at_ = 0; at_ < (length); at_++) sum_ += (array)[at_] * (double)(1 + (at_ & 7));      \
    printf("%.12g\n", sum_);                                                                       \
  } while (0)

__attribute__((destructor)) static void report_peak_memory(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
  usage.ru_maxrss /= 1024;
#endif
  fprintf(stderr, "peak %ld KiB\n", usage.ru_maxrss);
}
