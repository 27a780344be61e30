// The nearest of many binary descriptors, by Hamming distance.
#include "../checksum.h"
#include <stdint.h>
#include <stdlib.h>

typedef struct {
  uint32_t word[8];
} Descriptor;

static int bits(uint32_t v) {
  v -= v >> 1 & 0x55555555;
  v = (v & 0x33333333) + (v >> 2 & 0x33333333);
  return ((v + (v >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}

int main(void) {
  int queries = 40000, known = 30000, *match = malloc(queries * sizeof *match);
  Descriptor *query = malloc((queries + known) * sizeof *query), *library = query + queries;
  for (uint32_t i = 0; i < 8u * (queries + known); i++) query[i / 8].word[i % 8] = i * i * 2654435761u;
#pragma omp parallel for
  for (int q = 0; q < queries; q++) {
    int least = 999;
    for (int k = 0; k < known; k++) {
      int distance = 0;
      for (int w = 0; w < 8; w++) distance += bits(query[q].word[w] ^ library[k].word[w]);
      if (distance < least) least = distance, match[q] = k;
    }
  }
  CHECKSUM(match, queries);
}
