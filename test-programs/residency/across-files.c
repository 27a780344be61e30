// The time loop, the parallel loops and the log are in three files. This one has no pragma.
// expect: offload, moved <= 250000
// with: solver/kernels.c solver/log.c
#include "../show.h"
#include <stdlib.h>

void smooth(double *next, const double *now, int n);
void log_probe(int step, const double *u);

int main(void) {
  int n = 8000;
  double *now = calloc(n, sizeof *now), *next = calloc(n, sizeof *next);
  for (int step = 0; step < 30; step++) {
    now[n / 2] += step;
    smooth(next, now, n);
    double *done = now;
    now = next, next = done;
    log_probe(step, now + n / 2);
  }
  SHOW(now, n);
}
