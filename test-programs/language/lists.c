// expect: offload
// A list and an array of unpredictable length, claims by compare-and-swap, a combiner with a loop.
#include "../show.h"

enum { N = 97 };
typedef struct { int at; double distance; } neighbour;
typedef struct { long parts[3]; } tally;

static void add(tally *into, const tally *from) {
  for (int k = 0; k < 3; k++) into->parts[k] += from->parts[k];
}
#pragma omp declare reduction(add : tally : add(&omp_out, &omp_in))

static neighbour near[N];
#pragma omp threadprivate(near)
static int data[N], owners[16];
static double medians[N];

int main(void) {
  for (int i = 0; i < N; i++) data[i] = i * 37 % 101;
  tally wins = {{0}};
#pragma omp parallel for reduction(add : wins)
  for (int i = 0; i < N; i++) {
    int count = 0, claimed = 0;
    for (int k = 0; k < N; k++)
      if (data[k] < data[i]) near[count++] = (neighbour){k, data[i] - data[k]};
    medians[i] = count ? near[count / 2].at : -1;
    static int weights[] = {3, 1, 2};
    int scaled[data[i] + 1];
    for (int k = 0; k <= data[i]; k++) scaled[k] = k * weights[k % 3];
    medians[i] += scaled[data[i] / 2];
    while (count) medians[i] += near[--count].distance;
#pragma omp critical
    if (!owners[i % 16]) owners[i % 16] = claimed = 1;
    wins.parts[i % 16 % 3] += claimed;
  }
  SHOW(medians, N);
  SHOW(wins.parts, 3);
}
