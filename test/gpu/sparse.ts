// A program that multiplies by sparse matrices, with a copy of its loop for each of some formats.
import { join } from 'node:path';
import type { Settings } from '../../src/ir/plan.js';
import { scratch } from '../support/folders.js';
import { buildScheduled } from './simulator.js';

/** The body of a loop over rows `i`. It may add to `positive`. */
export const PRODUCT = `double sum = 0;
    for (int k = start[i]; k < start[i + 1]; k++) sum += value[k] * x[column[k]];
    y[i] = sum;`;

/** Matrices that suit the formats, as C that calls `put(column)` for the entries of row `i`. */
const MATRICES = `
// Five points on a grid 32 wide.
static void grid(int i, int n) {
  int steps[] = {-32, -1, 0, 1, 32};
  for (int at = 0; at < 5; at++) {
    int j = i + steps[at];
    if (j >= 0 && j < n && abs(j % 32 - i % 32) <= 1) put(j);
  }
}
// Two to five entries in a row, and one row in 50 with about 200.
static void skewed(int i, int n) {
  for (int at = 0; at < (i % 50 == 7 ? 170 + i % 61 : 2 + i % 4); at++) put((i + at * 37) % n);
}
// Three unknowns at each node of a mesh, which has five neighbours.
static void mesh(int i, int n) {
  for (int at = 0; at < 15; at++) put((i / 3 + at / 3 * (11 + i / 3 % 3)) % (n / 3) * 3 + at % 3);
}
// A slice of each kind: unsorted, with repeated columns, partial blocks, scattered, one long row.
static void awkward(int i, int n) {
  int kind = i / 32, length = i % 7 == 3 ? 0 : i == 140 ? 150 : kind == 4 ? i % 3 : 4;
  for (int at = 0; at < length; at++)
    put(kind == 0 ? i + 3 - at : kind == 1 ? i + at / 2 : kind == 2 ? i / 4 * 4 + at + at / 3 * (i % 2)
        : (i * 31 + at * 57) % n);
}`;

function source(bodies: readonly string[]): string {
  const functions = bodies.map(
    (body, at) => `
static int multiply${at}(int n, const int *start, const int *column, const double *value) {
  int positive = 0;
#pragma omp parallel for${body.includes('positive') ? ' reduction(+ : positive)' : ''}
  for (int i = 0; i < n; i++) {
    ${body}
  }
  return positive;
}`,
  );
  return `#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct matrix { int n, *start, *column; double *value; };
static struct matrix made;
static int entries;
static double x[1000], y[1000];
static void put(int column) { made.column[entries] = column, made.value[entries] = 1.0 / (3 + entries % 97), entries++; }
${MATRICES}

static struct matrix make(void (*row)(int, int), int n) {
  made = (struct matrix){n, calloc(n + 1, sizeof(int)), calloc(16 * n, sizeof(int)), calloc(16 * n, sizeof(double))};
  entries = 0;
  for (int i = 0; i < n; i++) row(i, n), made.start[i + 1] = entries;
  return made;
}
${functions.join('\n')}

static void multiply(int loop, struct matrix m) {
  int positive = 0;
  ${bodies.map((_, at) => `if (loop == ${at}) positive = multiply${at}(m.n, m.start, m.column, m.value);`).join('\n  ')}
  printf("%d", positive);
  for (int i = 0; i < m.n; i++) printf(isnan(y[i]) ? " nan" : " x%a", y[i]);
  printf("\\n");
}

int main(int argc, char **argv) {
  int loop = atoi(argv[1]);
  const char *task = argv[2];
  for (int i = 0; i < 1000; i++) x[i] = i % 9 + 0.1;
  if (!strcmp(task, "grid")) multiply(loop, make(grid, 960));
  else if (!strcmp(task, "skewed")) multiply(loop, make(skewed, 960));
  else if (!strcmp(task, "mesh")) multiply(loop, make(mesh, 960));
  else {
    struct matrix a = make(awkward, 165), b = make(mesh, 33);
    x[0] = x[70] = NAN, x[40] = INFINITY;
    for (int step = 0; step < 2; step++) multiply(loop, a), multiply(loop, b), x[step + 1] += 1;
    if (strcmp(task, "changing")) return 0;
    a.value[a.start[9]] = 7, multiply(loop, a);
    a.column[a.start[9]] = 100, multiply(loop, a);
    a.start[33] += 6, multiply(loop, a);
#pragma omp parallel for
    for (int k = 0; k < 600; k++) a.column[k] /= 2;
    multiply(loop, a);
    a.value++, multiply(loop, a);
  }
}
`;
}

/** Its arguments are the number of a loop, and a matrix's name or `unchanged` or `changing`. */
export function buildSparse(loops: readonly { body: string; settings: Settings }[]) {
  const file = join(scratch({ 'main.c': source(loops.map(({ body }) => body)) }), 'main.c');
  return buildScheduled(file, (loop, all) => loops[all.indexOf(loop)]?.settings ?? {}, [
    '--no-native',
  ]);
}
