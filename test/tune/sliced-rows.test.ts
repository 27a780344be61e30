// A sparse matrix repacked as sliced ELL gives the same sums, and is repacked only when it changes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { translateUnit } from '../../src/pipeline.js';
import { strategiesFor } from '../../src/schedule/schedule.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { fingerprintOf, formatTuning } from '../../src/toolchain/tuning-file.js';
import { buildFile, scratch } from '../support/index.js';

const PROGRAM = `#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct matrix { int n, *start, *column; double *value; };
static double x[101], y[101];

static struct matrix make(int n, int longest) {
  struct matrix m = {n, calloc(n + 1, sizeof(int)), malloc(4000 * sizeof(int)), malloc(4000 * sizeof(double))};
  for (int i = 0; i < n; i++) {
    m.start[i + 1] = m.start[i] + (i == 40 ? longest : i * 5 % 7);
    for (int k = m.start[i]; k < m.start[i + 1]; k++) m.column[k] = k * 13 % n, m.value[k] = 1.0 / (k + longest);
  }
  return m;
}

static void multiply(int n, const int *start, const int *column, const double *value) {
  int positive = 0;
#pragma omp parallel for reduction(+ : positive)
  for (int i = 0; i < n; i++) {
    y[i] *= 0.5;
    for (int k = start[i]; k < start[i + 1]; k++)
      y[i] += value[k] * x[column[k]] + (k > start[i] ? value[k - 1] : k);
    positive += y[i] > 3;
  }
  printf("%d x%a x%a\\n", positive, y[n / 2 - 10], y[n - 1]);
}
#define MULTIPLY(m) multiply(m.n, m.start, m.column, m.value)

int main(int argc, char **argv) {
  struct matrix a = make(101, 900), b = make(33, 3);
  int changes = atoi(argv[1]);
  for (int i = 0; i < 101; i++) x[i] = i % 9;
  for (int step = 0; step < 4; step++) MULTIPLY(a), MULTIPLY(b), x[step] += 1;
  if (changes) {
    a.value[a.start[100]] = 7, MULTIPLY(a);
    a.start[100]--, MULTIPLY(a);
#pragma omp parallel for
    for (int k = 0; k < 1100; k++) a.value[k] *= 3;
    MULTIPLY(a);
    multiply(a.n, a.start, a.column, a.value + 1);
    memset(b.column, 0, 4000 * sizeof(int)), MULTIPLY(b);
  }
  for (int i = 0; i < 101; i++) printf("x%a\\n", y[i]);
}`;

function lowered(source: string) {
  const file = join(scratch({ 'main.c': source }), 'main.c');
  const [loop] = translateUnit(loadUnit(file)).lowered;
  if (!loop) throw new Error('the loop was not lowered');
  return { file, loop };
}

test('the copy is reused until the host or a kernel changes the matrix', async () => {
  const { file, loop } = lowered(PROGRAM);
  const tuning = join(file, '..', 'tuning.json');
  const place = { file, line: loop.span.line, fingerprint: fingerprintOf(loop) };
  const settings = { slicedEll: true };
  writeFileSync(tuning, formatTuning([{ ...place, device: 'A GPU', kind: 'gpu', settings }]));
  const program = await buildFile(file, {
    flags: ['-ffp-contract=off'],
    own: ['--tuning', tuning],
  });
  const simulated = { platform: 'oclgrind', discrete: true } as const;

  // A product takes two kernels, with its reduction, and repacking takes three.
  const unchanged = await program.check({ ...simulated, args: ['0'] });
  expect(unchanged).toMatchObject({ launches: 8 * 2 + 2 * 3, unreleased: 0 });
  for (const device of [simulated, { integrated: true }]) {
    const { launches } = await program.check({ ...device, args: ['1'] });
    expect(launches).toBeGreaterThanOrEqual(13 * 2 + 7 * 3 + 1);
  }
  // With no room for all slices, the rest are read where they are.
  await program.check({ ...simulated, args: ['1'], memory: 24_000 });
});

test.each([
  ['dense rows', 'for (int k = i * n; k < i * n + n; k++) y[i] += a[k];'],
  ['a matrix that the loop writes', 'for (int k = start[i]; k < start[i + 1]; k++) a[k] *= y[i];'],
  [
    'a row that may be left early',
    'for (int k = start[i]; k < start[i + 1]; k++) { if (a[k] < 0) break; y[i]++; }',
  ],
])('repacking is not offered for %s', (_, body) => {
  const { loop } =
    lowered(`void f(int n, const int *start, double *restrict a, double *restrict y) {
    #pragma omp parallel for
    for (int i = 0; i < n; i++) ${body}
  }`);
  const knobs = strategiesFor(loop).flatMap((strategy) => strategy.knobs(loop));
  expect(knobs.map(({ name }) => name)).not.toContain('slicedEll');
});
