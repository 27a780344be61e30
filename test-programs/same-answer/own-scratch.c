// Scratch space is a thread's own however the pointer to it was made, in a team of one too.
// expect: offload
#include "../show.h"
#include <omp.h>
#include <stdlib.h>

enum { N = 200, MOST = 3, LONGEST = 24 };
static int out[N], width;

#define REVERSE(line)                                              \
  for (int k = 0; k < width; k++) (line)[k] = i * k % 13 + out[i]; \
  for (int k = 0; k < width; k++) out[i] = (out[i] * 3 + (line)[width - 1 - k]) % 1009

static void *allocate(size_t bytes) { return malloc(bytes); }

static void with_parameter(int *line) {
#pragma omp for schedule(static)
  for (int i = 0; i < N; i++) { REVERSE(line); }
}

static void run(int threads) {
  int *lines[MOST], left[MOST][2] = {{0}};
  for (int t = 0; t < MOST; t++) lines[t] = calloc(width, sizeof(int));
#pragma omp parallel num_threads(threads)
  {
    int *pool = allocate(3 * width * sizeof *pool), *second = pool + width, stack[LONGEST];
    struct { int *line; } work = {pool + 2 * width};
#pragma omp for schedule(static)
    for (int i = 0; i < N; i++) {
      REVERSE(pool);
      REVERSE(second);
    }
#pragma omp for schedule(static, 7)
    for (int i = 0; i < N; i++) { REVERSE(work.line); }
#pragma omp for schedule(static)
    for (int i = 0; i < N; i++) { REVERSE(lines[omp_get_thread_num()]); }
    with_parameter(stack);
    left[omp_get_thread_num()][0] = second[3] + 1000 * work.line[5];
    left[omp_get_thread_num()][1] = stack[2];
    free(pool);
  }
  SHOW(out, N);
  SHOW((int *)left, 2 * MOST);
  for (int t = 0; t < MOST; t++) {
    SHOW(lines[t], width);
    free(lines[t]);
  }
}

int main(void) {
  width = LONGEST;
  for (int threads = 1; threads <= MOST; threads++) run(threads);
}
