// Accesses with no formula take their object, wherever it came from, and kernels keep within it.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';

/** No inspector can follow this cursor, so a launch shows that the objects were known. */
const WALK = `#include <stdio.h>
#include <stdlib.h>
static void walk(int *next, int n) {
  static int cursors[64];
  int *at = cursors;
  long sum = 0;
  for (int i = 0; i < n; i++) next[i] = (i * 7 + 3) % n;
  for (int q = 0; q < 64; q++) at[q] = q * 131 % n;
#pragma omp parallel for
  for (int q = 0; q < 64; q++)
    for (int hop = 0; hop < n % 7 + 5; hop++) at[q] = next[at[q]];
  for (int q = 0; q < 64; q++) sum += at[q];
  printf("%ld\\n", sum);
}
`;

/** The C library resizes and frees the line itself, and later blocks take its address. */
const HEAP = `${WALK}
static int table[900];
int main(void) {
  int *small = malloc(400), *aligned = aligned_alloc(64, 6400), *grown = calloc(50, 4);
  walk(small, 100);
  walk(aligned + 100, 1500);
  walk(grown = realloc(grown, 400000), 100000);
  walk(table, 900);
  size_t room = 2000;
  char *line = malloc(room), text[9000];
  walk((int *)line, 500);
  for (size_t at = 0; at < sizeof text; at++) text[at] = 'x';
  FILE *stream = fmemopen(text, sizeof text, "r");
  if (getline(&line, &room, stream) < 0) return 1;
  fclose(stream);
  free(line);
  int *reused = malloc(12000);
  walk(reused, 3000);
  free(small), free(aligned), free(grown), free(reused);
}`;

const WRAPPER = `#include <stddef.h>
void *__real_malloc(size_t);
void *__wrap_malloc(size_t size) { return __real_malloc(size + 48); }`;

test.for(['-O2', '-fsanitize=address'])('objects are known with %s', async (flag) => {
  const program = await buildText(HEAP, { flags: [flag] });
  const env = { ASAN_OPTIONS: 'detect_leaks=0' };
  expect((await program.check({ discrete: true, env })).launches).toBe(6);
});

test('objects are known behind a wrapped malloc', async () => {
  const options = { files: { 'wrapper.c': WRAPPER }, flags: ['-Wl,--wrap=malloc'] };
  const program = await buildText(`// with: wrapper.c\n${HEAP}`, options);
  expect((await program.check({})).launches).toBe(6);
});

test('mappings and blocks from before many allocations serve as well', async () => {
  const program = await buildText(`${WALK}#include <sys/mman.h>
    int main(void) {
      int *early = malloc(40000);
      for (int i = 0; i < 100000; i++) { void *volatile block = malloc(24); free(block); }
      walk(early, 10000);
      walk(mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 2048);
    }`);
  expect((await program.check({ discrete: true })).launches).toBe(2);
});

test('a kernel that leaves its object is undone, and exact ranges take over', async () => {
  const program = await buildText(`#include <stdio.h>
    #include <stdlib.h>
    #include <stdint.h>
    int main(void) {
      int *other = malloc(4000), *grid = malloc(4000), *found = calloc(500, 4), sum = 0;
      volatile long shift = ((intptr_t)grid - (intptr_t)other) / 4;
      long first = shift;
      for (int i = 0; i < 1000; i++) grid[i] = 3 * i;
      for (int round = 0; round < 3; round++) {
    #pragma omp parallel for
        for (int q = 0; q < 500; q++) {
          long at = first;
          found[q] += round + 1;
          while (other[at] < q) at += 1 + other[at] % 2;
          found[q] += at - first;
        }
      }
      for (int q = 0; q < 500; q++) sum += found[q];
      printf("%d\\n", sum);
    }`);
  const env = { OMP2CL_FUSE: 'never' };
  for (const discrete of [false, true])
    expect((await program.check({ discrete, env })).launches).toBe(4);
  // The rounds also form a region, which is undone in the same way.
  expect((await program.check({ discrete: true })).launches).toBe(2);
});

test('indices that kernels keep changing stay on the device', async () => {
  const program = await buildText(`#include <stdio.h>
    #include <stdlib.h>
    int main(void) {
      int n = 20000, *from = malloc(n * 4), *x = malloc(n * 4), *y = calloc(n, 4);
      for (int i = 0; i < n; i++) x[i] = i % 17;
      for (int step = 0; step < 40; step++) {
    #pragma omp parallel for
        for (int i = 0; i < n; i++) from[i] = (i * 7 + step) % n;
    #pragma omp parallel for
        for (int i = 0; i < n; i++) y[i] += x[from[n - 1 - i]];
      }
      printf("%d %d\\n", y[5], y[n - 1]);
    }`);
  expect((await program.check({ discrete: true })).moved).toBeLessThan(8 * 20000 * 4);
});

test('a row with a cursor of its own takes the object of each row', async () => {
  const program = await buildText(`#include <stdio.h>
    #include <stdlib.h>
    int main(void) {
      int n = 60, **lists = malloc(n * sizeof *lists), *count = calloc(n, 4), sum = 0;
      for (int i = 0; i < n; i++) lists[i] = calloc(n, 4);
    #pragma omp parallel for
      for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) if (i * j % 7 > 2) lists[i][count[i]++] = j;
      for (int i = 0; i < n * n; i++) sum += lists[i / n][i % n] * (i % 5);
      printf("%d\\n", sum);
    }`);
  for (const discrete of [false, true])
    expect((await program.check({ discrete })).launches).toBe(1);
});
