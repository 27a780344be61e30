// Native kernels on OpenMP's own team, and the calls that must stay with the original loop.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { readRecord } from '../../src/toolchain/record.js';
import { buildText, scratch, type Program, type RunOptions } from '../support/index.js';

const SOURCE = `#include <assert.h>
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
enum { N = 40009 };
static double a[N + 1], b[N], c[N];
static void scale(double *to, const double *from) {
  int i;
  #pragma omp parallel for /* overlap */
  for (i = 0; i < N; i++) to[i] = sqrt(from[i]) / (1 + from[i]);
}
int main(int argc, char **argv) {
  const char *mode = argc > 1 ? argv[1] : "";
  unsigned long hash = 0, word;
  long count = 0;
  int i;
  for (i = 0; i <= N; i++) a[i] = 1 + i % 97;
  if (!strcmp(mode, "upward")) fesetround(FE_UPWARD);
  scale(b, a);
  if (!strcmp(mode, "overlap")) scale(a, a + 1);
  #pragma omp parallel
  {
    #pragma omp for schedule(static) nowait /* rising */
    for (i = 0; i < N; i++) b[i] = sqrt(a[i] + b[i]) / 3;
    #pragma omp for schedule(static) /* same block */
    for (i = 0; i < N; i++) c[i] = sqrt(b[i]) / 7;
    #pragma omp for /* falling */
    for (i = N - 1; i >= 0; i--) b[i] = sqrt(c[N - 1 - i]) / 5;
    #pragma omp for reduction(+ : count) /* reduction */
    for (i = 0; i < N; i++) count += (long)(1e6 * sqrt(b[i]) / c[i]);
  }
  if (!strcmp(mode, "assert")) c[N / 2] = -1;
  #pragma omp parallel for /* assertion */
  for (i = 0; i < N; i++) {
    double sum = 0;
    int k;
    assert(c[i] >= 0);
    for (k = 0; k < 16; k++) sum += sqrt(c[i] + k) / (1 + a[i]);
    b[i] = sum;
  }
  for (i = 0; i < N; i++) memcpy(&word, &b[i], sizeof word), hash = hash * 31 + word;
  printf("%ld x%lx\\n", count, hash);
  return 0;
}
`;

let program: Program;
beforeAll(async () => {
  program = await buildText(SOURCE, { flags: ['-std=gnu89', '-Wall', '-Wextra', '-Werror'] });
});

/** Compares with the original, and gives each loop's record by the comment on its directive. */
async function loopsOf({ env, ...options }: RunOptions, built = program) {
  const record = join(scratch(), 'record');
  const variables = { OMP_NUM_THREADS: '3', ...env, OMP2CL_RECORD: record };
  const { loaded } = await built.check({ offload: 'native', ...options, env: variables });
  expect(loaded).toBe(0);
  const nameAt = (line: number) => /\/\* (.*) \*\//.exec(SOURCE.split('\n')[line - 1] ?? '')?.[1];
  const loops = readRecord(record)?.loops ?? [];
  return Object.fromEntries(loops.map((loop) => [nameAt(loop.line), loop]));
}

const nativeRunsOf = (loops: Record<string, { nativeRuns: number }>) =>
  Object.values(loops).map(({ nativeRuns }) => nativeRuns);

test.each(['1', '2', '3', '7'])('every loop runs natively on %s threads', async (threads) => {
  const loops = await loopsOf({ env: { OMP_NUM_THREADS: threads } });
  expect(nativeRunsOf(loops)).toEqual([1, 1, 1, 1, 1, 1]);
});

test('arrays that overlap keep the original loop', async () => {
  const { overlap } = await loopsOf({ args: ['overlap'], env: { OMP_NUM_THREADS: '1' } });
  expect(overlap).toMatchObject({ hostRuns: 2, nativeRuns: 1 });
  expect(overlap.nativeReason).toMatch(/overlap/);
});

test('another rounding mode keeps the original loop', async () => {
  const { overlap } = await loopsOf({ args: ['upward'] });
  expect(overlap.nativeRuns).toBe(0);
  expect(overlap.nativeReason).toMatch(/floating-point modes/);
});

test('a failed assertion is reported by the original loop', async () => {
  const { status, stderr } = await program.check({ offload: 'native', args: ['assert'] });
  expect(status).toBe('SIGABRT');
  expect(stderr).toContain('c[i] >= 0');
});

test('a variable and a flag turn native kernels off', async () => {
  const without = await buildText(SOURCE, { own: ['--no-native'] });
  const runs = [
    await loopsOf({ env: { OMP2CL_NATIVE: 'never' } }),
    await loopsOf({ offload: 'never' }),
    await loopsOf({}, without),
  ];
  expect(runs.flatMap(nativeRunsOf).filter(Boolean)).toEqual([]);
});
