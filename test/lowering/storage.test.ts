// Which uses of storage that outlives an iteration may move. None may pass a value from one iteration to another.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';
import { verdictsOf } from './verdicts.js';

const slotted = (statement: string) => `
  static int slot[64];
  #pragma omp parallel for
  for (int i = 0; i < n; i++) { int t = omp_get_thread_num(); ${statement} }
  for (int t = 0; t < 64; t++) a[t] = slot[t];`;

test.for([
  ['counted', 'translated', 'slot[t]++;'],
  ['a flag', 'translated', 'if (a[i]) slot[t] = 1;'],
  ['left over', 'translated', 'slot[t] = i;'],
  ['read', 'translated', 'a[i] = slot[t];'],
  ['left by some iterations', 'thread-state', 'if (a[i]) slot[t] = i;'],
  ['a running total', 'thread-state', 'a[i] = slot[t] += i;'],
  ['a place in a list', 'thread-state', 'a[t * n + slot[t]++] = i;'],
  ['shared with a neighbour', 'thread-identity', 'slot[t] = slot[2 * t] + i;'],
  ['written by one thread', 'thread-identity', 'if (t == 0) slot[0] = i;'],
  ['found through memory', 'thread-identity', 'a[i] = t; slot[(int)a[i] & 63] = i;'],
  ['written after a jump', 'thread-identity', 'if (t) continue; slot[0] = i;'],
  [
    'chosen in an inner region',
    'thread-identity',
    '\n#pragma omp parallel for\nfor (int k = 0; k < n; k++) slot[omp_get_thread_num()]++;',
  ],
] as const)("a thread's slot that is %s", ([, verdict, statement]) => {
  expect(verdictsOf([slotted(statement)])[0]).toBe(verdict);
});

test('two names for one piece of scratch space send the loop back to OpenMP', async () => {
  const program = await buildText(`#include "show.h"
    #include <stdlib.h>
    static int out[50];
    int main(int argc, char **argv) {
      (void)argv;
      #pragma omp parallel num_threads(2)
      {
        int *pool = calloc(16, sizeof *pool), *half = pool + 7 + argc;
        #pragma omp for
        for (int i = 0; i < 50; i++) {
          for (int k = 0; k < 16; k++) pool[k] = i * k;
          out[i] = half[i % 8];
        }
        free(pool);
      }
      SHOW(out, 50);
    }`);
  expect((await program.check({ offload: 'always' })).launches).toBeGreaterThan(0);
});

test('memory that may outlive its iteration is not private', () => {
  const allocating = (rest: string) => `
    static double *rows[9];
    #pragma omp parallel for
    for (int i = 0; i < n; i++) { double *t = malloc(16); t[i % 2] = i; ${rest} }`;
  const bodies = [
    'a[i] = t[i % 2]; free(t);',
    'rows[i] = t;',
    'if (i) { rows[i] = t; continue; } free(t);',
    't = rows[i]; free(t);',
  ];
  expect(verdictsOf(bodies.map(allocating))).toEqual([
    'translated',
    'unknown-call',
    'unknown-call',
    'unknown-call',
  ]);
});

test('a shared static temporary is private only if nothing else reads it', () => {
  const using = (name: string, after = '') => `
    #pragma omp parallel for
    for (int i = 0; i < n; i++) { ${name} = a[i]; a[i] = ${name} * ${name}; }
    ${after}`;
  const bodies = [using('dead'), using('dead'), using('live', 'a[0] = live;'), using('exported')];
  expect(verdictsOf(bodies, 'static double dead, live; double exported;')).toEqual([
    'translated',
    'translated',
    'race',
    'race',
  ]);
});

test('a list that reads what an earlier iteration left goes back to OpenMP', async () => {
  const program = await buildText(`#include "show.h"
    static int list[64], out[40];
    #pragma omp threadprivate(list)
    int main(void) {
      #pragma omp parallel for num_threads(2) schedule(static)
      for (int i = 0; i < 40; i++) {
        int count = 0;
        for (int k = 0; k < 40 - i; k++) if (k % 3) list[count++] = i + k;
        out[i] = list[i == 30 ? count + 2 : 0];
      }
      SHOW(out, 40);
    }`);
  expect((await program.check({ offload: 'always' })).launches).toBeGreaterThan(0);
});

test('a static table that only its function can name moves unless it may change', () => {
  const reading = (name: string) =>
    `#pragma omp parallel for\nfor (int i = 0; i < n; i++) a[i] = ${name}(i);`;
  const definitions = `
    static int fixed(int i) { static int table[2][2] = {{1, 2}, {3, 4}}; return table[i % 2][1]; }
    static int changed(int i) { static int table[] = {1, 2}; if (i < 0) table[0] = 5; return table[i % 2]; }`;
  expect(verdictsOf([reading('fixed'), reading('changed')], definitions)).toEqual([
    'translated',
    'unsupported-construct',
  ]);
});
