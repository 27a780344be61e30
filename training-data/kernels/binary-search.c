// A logarithmic search for each key.
#include "../corpus.h"

static void kernel(int n, int *place, const int *sorted, const int *key) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    int low = 0, high = n;
    while (low < high) {
      int middle = (low + high) / 2;
      if (sorted[middle] < key[i]) low = middle + 1;
      else high = middle;
    }
    place[i] = low;
  }
}

static void measure(int n) {
  int *sorted = ints(n, 1);
  for (int i = 0; i < n; i++) sorted[i] = 2 * i;
  void *place = ints(n, 1);
  void *key = ints(n, 2 * n);
  REPEAT kernel(n, place, sorted, key);
}

int main(void) { sweep(measure, 2000, 500000); }
