// Host loops, macros and pointers call another file, which touches little and changes what steers it.
// expect: offload, moved <= 900000
// with: other-file/ledger.c
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "other-file/ledger.h"

#define N 40000
#define OMP2CL_ARGUMENTS_ONLY unlisted_*
#define TIMED(call) do { tick(&calls); call; tick(&calls); seen += u[3]; } while (0)
#define TWICE(f) (f(u) + f(u))
static int cursor;

static int relax(double *u) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) u[i] += i % 7;
  return 1;
}

static void count(int *small) {
#pragma omp parallel for
  for (int i = 0; i < 64; i++) small[i] += i * 5 % 13;
}

static int descending(const void *a, const void *b) { return *(const int *)b - *(const int *)a; }

int at_cursor(const int *small) { return small[cursor]; }

int main(void) {
  double *u = calloc(N, sizeof *u), seen = 0;
  int *small = calloc(64, sizeof *small), calls = 0, total = 0;
  struct ledger *book = open_ledger(u, small);
  char text[32];
  for (int t = 0; t < 12; t++) {
    TIMED(relax(u));
    total += TWICE(relax);
    for (int k = 0; k < 4; k++) add_at(book, 10 * t + k, k);
    count(small);
    for (int k = 0; k < 3; k++) total += next_entry(book);
    count(small);
    for (cursor = 0; cursor < 9; cursor += 4) total += call_back(small);
    count(small);
    for (int k = 0; k < 2; k++) book->note(book, t + k);
    count(small);
    for (int *p = small; *p != 12345 && p < small + 9;) total += *p++;
    qsort(small, 64, sizeof *small, descending);
    count(small);
    unlisted_sum(2, small + 9);
    sprintf(text, "%d", small[t]);
    sscanf(text, "%d", &small[63 - t]);
    say("%d %s %.0f %d\n", t, text, u[10 * t + 3], total);
  }
  for (int i = 0; i < N; i++) seen += u[i];
  printf("%.0f %d %d\n", seen, calls, small[5]);
  free(book), free(small), free(u);
  return 0;
}
