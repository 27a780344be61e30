// What the training kernels share: filled arrays, and a sweep over sizes. The omp2cl runtime does
// the timing; a kernel only has to run often enough at each size.
#include <math.h>
#include <omp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { SWEEP_STEPS = 7, MOST_BLOCKS = 16 };

static void *blocks[MOST_BLOCKS];
static int block_count;

// Lives until the sweep moves to the next size.
static inline void *block(long bytes) {
  void *memory = block_count < MOST_BLOCKS ? calloc(bytes + 1, 1) : NULL;
  if (!memory) abort();
  return blocks[block_count++] = memory;
}

static inline uint32_t scramble(long index) {
  uint32_t bits = (uint32_t)(index + 1) * 2654435761u + block_count;
  return (bits ^ bits >> 15) * 2246822519u >> 8;
}

// From 0.5 to 1.5.
static inline void *doubles(long count) {
  double *cell = block(count * sizeof *cell);
  for (long at = 0; at < count; at++) cell[at] = 0.5 + scramble(at) * 0x1p-24;
  return cell;
}

static inline void *floats(long count) {
  float *cell = block(count * sizeof *cell);
  for (long at = 0; at < count; at++) cell[at] = 0.5f + scramble(at) * 0x1p-24f;
  return cell;
}

// From 0 to limit - 1.
static inline void *ints(long count, int limit) {
  int *cell = block(count * sizeof *cell);
  for (long at = 0; at < count; at++) cell[at] = scramble(at) % limit;
  return cell;
}

// New or woken threads may share one core for a while, and then each loop takes a time slice.
static inline void spread_team(void) {
  const char *mode = getenv("OMP2CL_OFFLOAD");
  if (mode && strcmp(mode, "always") == 0) return;
  double first = omp_get_wtime(), last = first;
  for (int quick = 0; quick < 10 && last - first < 0.5;) {
    volatile int arrived = 0;
#pragma omp parallel
    if (omp_get_thread_num() == 0) arrived = 1;
    double now = omp_get_wtime();
    quick = now - last < 500e-6 ? quick + arrived : 0;
    last = now;
  }
}

// Runs the next statement at least 6 times and for 15 ms, or 3 times if it is slow.
#define REPEAT \
  for (double start_ = (spread_team(), omp_get_wtime()), round_ = 0; again(start_, round_); round_++)

static inline int again(double start, double rounds) {
  double seconds = omp_get_wtime() - start;
  return rounds < 3 || seconds < (rounds < 6 ? 0.08 : 0.015);
}

// Calls `measure` at sizes in geometric steps from `first` to `last`.
static inline void sweep(void (*measure)(int), int first, int last) {
  for (int step = 0; step < SWEEP_STEPS; step++) {
    measure((int)(first * pow((double)last / first, step / (SWEEP_STEPS - 1.0)) + 0.5));
    while (block_count > 0) free(blocks[--block_count]);
  }
}
