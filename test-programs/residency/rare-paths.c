// Between launches the host logs, tests for errors, reads the clock and now and then writes a
// checkpoint. The array of 80,000 bytes moves only for `atexit`, the checkpoint and `exit`.
// expect: offload, moved <= 410000
#include "../show.h"
#include <omp.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(holds)                 \
  do {                                 \
    if (!(holds)) {                    \
      printf("stopped: %s\n", #holds); \
      exit(0);                         \
    }                                  \
  } while (0)

enum { N = 10000 };
static double *field;

static void at_exit(void) { SHOW(field, N); }

static void checkpoint(int step, const double *u) {
  if (step % 20 != 19) return;
  SHOW(u, N);
}

static void release(void *block) { free(block); }

static void advance(double *u, int step) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) u[i] = u[i] / 2 + (i + step) % 9;
}

int main(void) {
  char *label = strdup("step");
  field = calloc(N, sizeof *field);
  advance(field, 0);
  // Registered after the device has started, so it runs before the runtime's own handler.
  atexit(at_exit);
  double start = omp_get_wtime();
  for (int step = 0;; step++) {
    int *note = malloc(sizeof *note);
    advance(field, step);
    release(note);
    checkpoint(step, field);
    if (step % 10 == 0) printf("%s %d %d\n", label, step, omp_get_wtime() >= start);
    REQUIRE(step < 25);
  }
}
