// PageRank on a sparse graph: rows of uneven length, bound by memory.
#include "../checksum.h"
#include <stdlib.h>

int main(void) {
  int n = 200000, edges = 0, *first = malloc((n + 1) * sizeof *first);
  int *source = malloc(n * 32 * sizeof *source);
  float *rank = malloc(n * sizeof *rank), *next = malloc(n * sizeof *next);
  for (int v = 0; v < n; v++) {
    first[v] = edges, rank[v] = 1;
    for (unsigned e = v * 2654435761u >> 27; e > 0; e--) source[edges++] = (v + e * e * 97) % n;
  }
  first[n] = edges;
  for (int round = 0; round < 700; round++) {
#pragma omp parallel for
    for (int v = 0; v < n; v++) {
      float sum = 0;
      for (int e = first[v]; e < first[v + 1]; e++) sum += rank[source[e]];
      next[v] = 0.15f + 0.04f * sum;
    }
    float *swap = rank;
    rank = next, next = swap;
  }
  CHECKSUM(rank, n);
}
