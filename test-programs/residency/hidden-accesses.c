// The host reaches a resident array by routes that a check could miss. Each is followed by a launch,
// so that a stale byte on either side changes the last line.
// expect: offload
#include "../show.h"
#include <alloca.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { N = 512 };
static int data[N], picks[8];
static struct { int *cells; int count; } holder;
static long seen;

static void bump(int *v, int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) v[i] = (v[i] * 5 + i + 1) % 499;
}

static int depth_first(const int *v, int n) { return n == 1 ? *v : depth_first(v, n / 2) ^ depth_first(v + n / 2, n - n / 2); }
static void advance(int **cursor) { *cursor += 100; }
static void set_all(int count, ...) {
  va_list list;
  va_start(list, count);
  while (count--) *va_arg(list, int *) = count;
  va_end(list);
}
static void clear_unless(int *v, int skip) {
  if (skip) return;
  memset(v, 0, 64 * sizeof *v);
}
static int bumped_cell(int at) { return bump(data, N), data[at]; }
static int launching_order(const void *a, const void *b) { return bump(data, N), *(const int *)a - *(const int *)b; }
static void in_frame(int n) {
  int *scratch = alloca(n * sizeof *scratch);
  memcpy(scratch, data, n * sizeof *scratch);
  bump(scratch, n);
  seen += scratch[3];
}

static void aliases_and_casts(int zero) {
  bump(data, N);
  ((unsigned char *)data)[41] ^= 1;
  bump(data, N);
  *(int *)((uintptr_t)data + 80) += 3;
  holder.cells = data + 200, holder.count = 5;
  bump(data, N);
  for (int i = 0; i < holder.count; i++) holder.cells[i]++;
  bump(data, N);
  int *cursor = data;
  advance(&cursor), *cursor = 7;
  bump(data, N);
  // The subscript is itself a result, and then one that the statement changes.
  data[data[4]] = 11;
  bump(data, N);
  data[5] = 300, data[data[5]]++;
  bump(data, N);
  for (int i = 0; i < 8; i++) picks[i] = 60 * i;
  bump(picks, 8);
  for (int i = 0; i < 8; i++) seen += data[picks[i]]--;
  bump(data, N);
  for (int i = 0; i < 9; i++)
    if (i > 0) data[zero + i - 1] += i;
  bump(data, N);
  for (int *p = data + 400; p < data + 410; p++) *p = 1;
  bump(data, N);
  for (const int *p = data + 420; p != data + 424; p++) seen += p[1];
#pragma omp parallel for if (zero)
  for (int i = 430; i < 440; i++) data[i] += data[i + 20];
  bump(data, N);
  *(zero ? picks : data + 9) = 2;
  bump(data, N);
  cursor[rand() % 7] += 1;
}

static void calls_and_jumps(int zero) {
  int keys[2] = {2, 1}, at = 0;
  bump(data, N);
  seen += depth_first(data, N);
  bump(data, N);
  set_all(2, &data[1], &data[301]);
  bump(data, N);
  clear_unless(data, !zero);
  seen += data[2];
  bump(data, N);
  clear_unless(data + 64, zero);
  seen += bumped_cell(70);
  data[71] = bumped_cell(72) + 1;
  qsort(keys, 2, sizeof *keys, launching_order);
  in_frame(16);
again:
  data[at] += 2;
  bump(data, N);
  switch (at++) {
  case 0: data[90]--; /* falls through */
  case 1: bump(data, N); seen += data[91]; goto again;
  }
  while (bumped_cell(at) > 100 && at < 6) at++;
}

// Each round's array lies where the last one did.
static void scopes(int n) {
  for (int round = 0; round < 3; round++) {
    int row[n];
    for (int i = 0; i < n; i++) row[i] = round;
    bump(row, n);
    if (round == 1) continue;
    seen += row[n - 1];
  }
  for (int round = 0; round < 3; round++) {
    int *block = calloc(n, sizeof *block);
    bump(block, n);
    seen += block[round];
    free(block);
  }
}

int main(int argc, char **argv) {
  aliases_and_casts(argc - 1);
  calls_and_jumps(argc - 1);
  scopes(40 + argc);
  printf("%ld\n", seen);
  SHOW(data, N);
}
