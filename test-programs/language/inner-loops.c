// expect: offload
// Inner loops whose trip counts are easy to get wrong.
#include "../show.h"

enum { N = 53 };
static int data[N], totals[N];

int main(void) {
  for (int i = 0; i < N; i++) data[i] = i * 17 % 11;
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    int total = 0, j, stop = i % 3 ? i / 2 : -1;
    for (j = 0; j != stop && j < N; j++) total += data[j];
    total += 3 * j;
    for (j = i; j < i + 8 && data[j % N] != 4 && j < N; j += 3) total += 5;
    total += 7 * j;
    for (j = 1; j != i; j += 2)
      if (j > 40) break;
    total += 11 * j;
    for (unsigned ticket = -i; ticket != 3; ticket++) total += ticket & 1;
    for (unsigned k = i - 1; k < N; k--) total += data[k];
    for (const int *p = data; p != data + i; p++)
      if (*p == 9) break;
      else total++;
    totals[i] = total;
  }
  SHOW(totals, N);
}
