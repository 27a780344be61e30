// Sums over the ragged adjacency lists of a graph.
#include "../corpus.h"

static void kernel(int n, double *rank, const double *share, const int *first, const int *source) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    double sum = 0;
    for (int e = first[i]; e < first[i + 1]; e++) sum += share[source[e]];
    rank[i] = 0.15 + 0.85 * sum;
  }
}

static void measure(int n) {
  int *first = ints(n + 1, 40);
  first[0] = 0;
  for (int i = 0; i < n; i++) first[i + 1] += first[i];
  void *rank = doubles(n);
  void *share = doubles(n);
  void *source = ints(first[n], n);
  REPEAT kernel(n, rank, share, first, source);
}

int main(void) { sweep(measure, 2600, 400000); }
