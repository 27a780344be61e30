// expect: offload
// Jumps of every kind inside a parallel loop and the functions that it calls.
#include "../show.h"

enum { N = 211 };
static int states[N], searches[N];

static int classify(int code) {
  int weight = 0;
  switch (code % 9) {
  case 0:
    weight += 3; // falls through
  case 1:
    weight += 5;
    break;
  default:
    weight = -1;
    if (code & 1) break; // falls through
  case 4 ... 5:
    return weight + 100;
  case 7:
    for (int k = 0; k < code; k++) {
      if (k % 3 == 0) continue;
      if (k > 20) break;
      weight += k;
    }
  }
  return weight;
}

static int collatz(unsigned value) {
  int steps = 0;
again:
  if (value <= 1) goto done;
  value = value & 1 ? 3 * value + 1 : value / 2;
  steps++;
  goto again;
done:
  return steps;
}

static int next(int *counter) { return (*counter)++; }

int main(void) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    if (i % 17 == 3) continue;
    int calls = 0, rest = i;
    do rest /= 3;
    while (next(&calls) < 2 && rest);
    int chosen = i % 2 ? (next(&calls), calls) : i % 4 || next(&calls);
    states[i] = classify(i) + 1000 * collatz(i) + 7 * calls + chosen + rest;
  }

#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    int j, k = -1;
    for (j = 1; j < 20; j++)
      for (k = j; k < 20; k += 2)
        if (j * k == i) goto found;
    j = -j;
  found:
    searches[i] = 100 * j + k + ({
                    int low = 0, high = N;
                    while (high - low > 1) {
                      int middle = (low + high) >> 1;
                      if (middle * middle <= i) low = middle;
                      else high = middle;
                    }
                    10000 * low;
                  });
  }
  SHOW(states, N);
  SHOW(searches, N);
}
