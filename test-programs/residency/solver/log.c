#include <stdio.h>

int probes_logged;

void log_probe(int step, const double *u) {
  if (step % 5 == 0) printf("probe %d %.12g\n", probes_logged++, u[1]);
}
