// Host loops whose rare branches reach arrays that the rest of them do not.
// with: rebalance.c
#include "show.h"
#include <stdlib.h>

enum { N = 2000, FEW = 16 };
struct state {
  double *flags, *force, *spare, *watched;
};

// In another file.
double rebalance(struct state *s, int n, int step, int rare);

static void swap_ends(double *array, int i, int n) {
  double kept = array[i];
  array[i] = array[n - 1 - i], array[n - 1 - i] = kept;
}

int main(int argc, char **argv) {
  // The step at which the first branch is taken. The others follow in later steps.
  int rare = atoi(argv[1]);
  struct state s = {calloc(FEW, sizeof(double)), calloc(N, sizeof(double)), calloc(N, sizeof(double))};
  double seen = 0;
  for (int step = 0; step < 8; step++) {
    double *flags = s.flags, *force = s.force, *spare = s.spare;
#pragma omp parallel for
    for (int i = 0; i < N; i++) {
      force[i] += i % 7 + step, spare[i] -= i % 3;
      if (i < FEW) flags[i] = step;
    }
    for (int i = 0; i < FEW; i++)
      if (flags[i] == rare && i % 5 == 1) swap_ends(force, i, N);
    s.watched = flags;
    seen += rebalance(&s, N, step, rare + 2);
  }
  printf("%g\n", seen);
  SHOW(s.force, N);
  SHOW(s.spare, N);
}
