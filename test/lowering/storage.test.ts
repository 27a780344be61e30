// Which uses of storage that outlives an iteration may move. The answer must not show how threads split the loop.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';
import { verdictsOf } from './verdicts.js';

const summing = (schedule: string, after: string, afterRegion = '') => `
  double part[65] = {0}, total = 0;
  #pragma omp parallel
  {
    int t = omp_get_thread_num();
    double sum = 0, offset = 0;
    #pragma omp for schedule(${schedule})
    for (int i = 0; i < n; i++) sum += a[i];
    ${after}
  }
  ${afterRegion}
  a[0] = total;`;
const secondPass = `
  #pragma omp for schedule(static)
  for (int i = 0; i < n; i++) a[i] = offset += a[i];`;
const overThreads = (statement: string) => `for (int t = 0; t < 64; t++) ${statement}`;

test.for([
  ['added under a lock', 'translated', summing('static', '#pragma omp atomic\ntotal += sum;')],
  [
    'added up afterwards',
    'translated',
    summing('static', 'part[t] = sum;', overThreads('total += part[t] / n;')),
  ],
  ['printed, with a free schedule', 'translated', summing('dynamic', 'printf("%g", sum);')],
  ['printed', 'thread-state', summing('static', 'printf("%g", sum);')],
  ['squared', 'thread-state', summing('static', '#pragma omp atomic\ntotal += sum * sum;')],
  [
    'compared',
    'thread-state',
    summing('static', 'part[t] = sum;', overThreads('if (part[t] > total) total = part[t];')),
  ],
  [
    'weighted by thread',
    'thread-state',
    summing('static', 'part[t] = sum;', overThreads('total += t * part[t];')),
  ],
  ['handed to the caller', 'thread-state', summing('static', 'a[t] = sum;')],
  [
    'the offset of a second pass',
    'thread-state',
    summing(
      'static',
      `part[t + 1] = sum;\n#pragma omp barrier\nfor (int k = 0; k <= t; k++) offset += part[k];${secondPass}`,
    ),
  ],
  [
    'added to the elements of its own part',
    'thread-state',
    summing(
      'static',
      'part[t] = sum;\n#pragma omp for\nfor (int i = 0; i < n; i++) a[i] += part[t];',
    ),
  ],
  [
    'a claim on space',
    'thread-state',
    summing('static', `#pragma omp critical\n{ offset = total; total += sum; }${secondPass}`),
  ],
] as const)('a sum for each thread that is %s', ([, verdict, body]) => {
  expect(verdictsOf([body])[0]).toBe(verdict);
});

const slotted = (statement: string, after: string) => `
  int slot[64] = {0};
  #pragma omp parallel for
  for (int i = 0; i < n; i++) { int t = omp_get_thread_num(); ${statement} }
  ${overThreads(after)}`;

test.for([
  ['counted and added up', 'translated', slotted('slot[t]++;', 'a[0] += slot[t];')],
  ['a flag that is merged', 'translated', slotted('if (a[i]) slot[t] = 1;', 'if (slot[t]) n = 0;')],
  ['a flag that is counted', 'thread-state', slotted('if (a[i]) slot[t] = 1;', 'a[0] += slot[t];')],
  ['left over', 'thread-identity', slotted('slot[t] = i;', 'a[t] = slot[t];')],
  ['read', 'thread-identity', slotted('a[i] = slot[t];', ';')],
  ['chosen by a test', 'thread-identity', slotted('if (t == 0) a[i] = 1;', ';')],
] as const)("a thread's slot that is %s", ([, verdict, body]) => {
  expect(verdictsOf([body])).toEqual([verdict]);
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
