// The run's summary and record: every parallel construct, and where the time went.
import { expect, test } from 'vitest';
import { readWholeRecord } from '../../src/toolchain/record.js';
import { MAIN, SCALE, workspace } from '../toolchain/workspace.js';

// A sleep is never short, so each construct has a least time. No most time is asserted.
const CONSTRUCTS = `#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static double a[1000];
static int fib(int n) {
  int x, y;
  if (n < 2) return n;
#pragma omp task shared(x)
  x = fib(n - 1);
  y = fib(n - 2);
#pragma omp taskwait
  return x + y;
}
static void chain(int n) {
#pragma omp task if (0)
  { if (n) chain(n - 1); }
}
int main(void) {
  usleep(20000);
#pragma omp parallel for
  for (int i = 0; i < 1000; i++) a[i] = (a[i] + i) / 3;
  usleep(10000);
#pragma omp parallel default(none) num_threads(2)
  {
    for (int step = 0; step < 3; step++)
#ifdef _OPENMP
#pragma omp for
#endif
      for (int i = 0; i < 2; i++) usleep(10000);
#pragma omp sections
    {
      usleep(15000);
    }
#pragma omp single
    {
#pragma omp taskloop
      for (int i = 0; i < 2; i++) usleep(5000);
      chain(99);
      printf("%d\\n", fib(10));
    }
  }
#pragma omp target
#pragma omp teams distribute
  for (int i = 0; i < 1; i++) usleep(5000);
#pragma omp parallel for num_threads(1)
  for (int i = 0; i < 1; i++) { usleep(5000); exit(3); }
}
`;

test.each(['gcc', 'clang'])('every construct has its time, with %s', async (OMP2CL_CC) => {
  const { attempt, quietly, path } = workspace({ 'all.c': CONSTRUCTS }, { OMP2CL_CC });
  await quietly('omp2cl cc -O1 -Wall -Wextra -Wpedantic -fopenmp all.c');
  expect(await attempt('./a.out')).toEqual({ status: 3, stdout: '55\n', stderr: '' });

  const env = { OMP2CL_OFFLOAD: 'native', OMP2CL_LOG: 'summary', OMP2CL_RECORD: path('record') };
  const { stderr } = await attempt('./a.out', env);
  const record = readWholeRecord(path('record'))!;
  expect(record.loops).toMatchObject([{ line: 20, hostRuns: 1 }]);
  const constructs = record.constructs.toSorted((a, b) => a.line - b.line);
  expect(constructs.map(({ line, directive, runs }) => [line, directive, runs])).toEqual([
    [8, 'task', 88],
    [15, 'task', 100],
    [23, 'parallel', 1],
    [27, 'for', 3],
    [30, 'sections', 1],
    [36, 'taskloop', 1],
    [42, 'target teams distribute', 1],
    [45, 'parallel for', 1],
  ]);
  const at = (line: number) => constructs.find((it) => it.line === line)!;
  expect([at(23).reason, at(27).reason]).toEqual([null, expect.stringContaining('`usleep`')]);
  for (const [line, least] of Object.entries({ 27: 0.03, 30: 0.015, 42: 0.005, 45: 0.005 }))
    expect(at(Number(line)).seconds).toBeGreaterThanOrEqual(least);
  expect(record.serialSecondsFirst).toBeGreaterThanOrEqual(0.02);
  expect(at(23).serialSecondsBefore).toBeGreaterThanOrEqual(0.01);
  const parts = [...record.loops, ...constructs].reduce((sum, it) => sum + it.seconds, 0);
  expect(parts + record.serialSeconds).toBeCloseTo(record.seconds, 5);

  const shares = [...stderr.matchAll(/^ *([\d.]+)% /gm)].map(([, share]) => Number(share));
  expect(shares).toHaveLength(10);
  expect(shares).toEqual(shares.toSorted((a, b) => b - a));
  expect(Math.abs(shares.reduce((a, b) => a + b) - 100)).toBeLessThan(0.6);
  expect(stderr).toMatch(/serial code\n/);
  expect(stderr).toMatch(/all\.c:27 +0 +3 +not translated: calls `usleep`/);
});

test('a file with no kernels has a summary, yet needs no runtime to link', async () => {
  const sleeps = SCALE.replace('a[i] = 2 * a[i] + i', 'a[i] = 2 * a[i] + i + usleep(0)');
  const { attempt, quietly } = workspace({ 'main.c': `#include <unistd.h>\n${MAIN}${sleeps}` });
  const summarised = { OMP2CL_LOG: 'summary' };
  await quietly('omp2cl cc -fopenmp -c main.c');
  await quietly('omp2cl cc -fopenmp main.o');
  expect((await attempt('./a.out', summarised)).stderr).toMatch(/main\.c:12 +0 +1 +not translated/);
  await quietly('cc -fopenmp main.o');
  expect(await quietly('./a.out', summarised)).toBe('1001\n');
  expect((await attempt('omp2cl cc -fopenmp -static main.o')).stderr).not.toContain('omp2cl');
});

test('every variant that ran is named, with the copies and their times', async () => {
  const { quietly, offloaded, path } = workspace({
    'shift.c': `#include <math.h>
      static float a[4096], b[4096];
      static void shift(int n, float *to, const float *from) {
      #pragma omp parallel for
        for (int i = 0; i < n; i++) to[2 * i] = expf(from[2 * i + 1]) + from[2 * i + 3];
      }
      int main(void) { shift(1000, a, b); shift(1000, a, b); shift(1000, a, a); }`,
  });
  await quietly('omp2cl cc -O1 -fopenmp shift.c -lm');
  await offloaded('a.out', { env: { OMP2CL_RECORD: path('shared') } });
  expect(readWholeRecord(path('shared'))?.loops[0]?.variants).toEqual([
    { name: 'vectors', runs: 2 },
    { name: 'plain', runs: 1 },
  ]);
  await offloaded('a.out', { discrete: true, env: { OMP2CL_RECORD: path('discrete') } });
  const { loops: [loop] = [], ...run } = readWholeRecord(path('discrete'))!;
  const bytes = loop!.copies.reduce((sum, { bytes }) => sum + bytes, 0);
  expect(bytes).toBe(loop!.bytesToDevice + loop!.bytesToHost);
  expect(loop!.copies[0]).toMatchObject({ to: 'device', cause: 'first use' });
  expect(run.startUpSeconds).toBeGreaterThanOrEqual(loop!.buildSeconds);
  expect(loop!.seconds + run.startUpSeconds + run.serialSeconds).toBeCloseTo(run.seconds, 5);
});
