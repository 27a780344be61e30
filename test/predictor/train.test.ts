// `omp2cl train` on a real device, and models in real programs.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readMeasurements } from '../../src/predictor/measurements.js';
import { parseModel } from '../../src/cost/model/model.js';
import { buildText, omp2cl, run, scratch } from '../support/index.js';

/** A program leaves a CPU device out unless it is selected. */
const SELECTED = { OMP2CL_DEVICE: 'cpu' };

const ONLY_DEVICE = { ...SELECTED, OMP2CL_NATIVE: 'never' };

const modelOf = (speedup: number) =>
  `omp2cl-model 1\nkind cpu\ndevice any\noffload\nspeedup ${speedup}\nend\n`;

describe('omp2cl train', () => {
  const cwd = scratch({
    'mine, too.c': `static float a[1 << 20];
      int main(void) {
        for (int n = 1 << 18; n <= 1 << 20; n *= 2)
          for (int round = 0; round < 4; round++) {
      #pragma omp parallel for
            for (int i = 0; i < n; i++) a[i] = a[i] * 0.5f + 1;
          }
        return a[7] < 1;
      }`,
    'fails.c': 'int main(void) { return 3; }',
  });
  const train = (args: string[], env = {}) =>
    omp2cl(['train', '--no-corpus', ...args], { cwd, env: { ...SELECTED, ...env } });
  const csv = join(cwd, 'omp2cl-training', 'offload.csv');

  test('says so when the selected device is absent, or there is no time', async () => {
    const absent = await train(['mine, too.c'], { OCL_ICD_VENDORS: join(cwd, 'absent.icd') });
    expect(absent).toMatchObject({ status: 1, stderr: expect.stringContaining('omp2cl devices') });
    const hurried = await train(['mine, too.c', '--budget', '0.001']);
    expect(hurried.stderr).toMatch(/left 1 program unmeasured.*\n.*no model is written/);
    expect(existsSync(join(cwd, 'omp2cl.model'))).toBe(false);
  });

  test('measures each size on both sides, and passes over a program that fails', async () => {
    const { status, stdout, stderr } = await train(['mine, too.c', 'fails.c']);
    expect(stderr).toMatch(/1\/2 mine__too[^]*fails is left out: it ended with status 3/);
    expect([status, stdout]).toEqual([0, expect.stringContaining('tree on F1 to F4 only')]);
    const data = readMeasurements(join(cwd, 'omp2cl-training'));
    expect(data?.offload.map(({ items }) => Math.round(Math.log2(items)))).toEqual([18, 19, 20]);
    expect(parseModel(readFileSync(join(cwd, 'omp2cl.model'), 'utf8'), '').device).toBe(
      data?.hardware.device,
    );
  });

  test('measures native kernels with no OpenCL, and scores on data held out', async () => {
    const env = { OMP2CL_DEVICE: '', OCL_ICD_VENDORS: join(cwd, 'absent.icd') };
    const options = ['--data', 'native', '--held-out', 'omp2cl-training', '-o', 'native.model'];
    const { status, stdout } = await train([...options, 'mine, too.c', '--', '-O2'], env);
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/3 rows of 1 program that it was not/),
    ]);
    const data = readMeasurements(join(cwd, 'native'));
    expect(data?.hardware).toMatchObject({ kind: 'cpu', device: 'native kernels' });
    expect(data?.offload.map(({ items }) => Math.round(Math.log2(items)))).toEqual([18, 19, 20]);
  });

  test('resumes without measuring again', async () => {
    const before = readFileSync(csv, 'utf8');
    expect(await train(['mine, too.c'])).toMatchObject({ status: 0, stderr: '' });
    expect(readFileSync(csv, 'utf8')).toBe(before);
  });

  test.each([
    [/# device: .*/, '# device: another', 'was measured on another'],
    ['measurements: 1', 'measurements: 2', 'format 2 is newer'],
    [/,[^,]*\n$/, '\n', 'offload.csv:8: this row has 18 cells, not 19'],
  ])('refuses data in which %s has changed', async (pattern, replacement, message) => {
    const text = readFileSync(csv, 'utf8').replace(pattern, replacement);
    const folder = scratch({ 'offload.csv': text });
    expect(await train(['fails.c', '--data', folder])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
    expect(readFileSync(join(folder, 'offload.csv'), 'utf8')).toBe(text);
  });
});

describe('a model in a program', () => {
  // By its features the loop takes minutes. In fact its inner loop never runs, and it has too few
  // iterations for a probe to find that out.
  const cwd = scratch({
    'main.c': `#include <stdio.h>
      static float a[50];
      int main(int argc, char **argv) {
      #pragma omp parallel for
        for (int i = 0; i < 50; i++)
          if (a[i] > argc)
            for (long k = 0; k < 200000000000; k++) a[i] = a[i] * 0.5f + k;
        printf("%g\\n", a[7]);
      }`,
    eager: modelOf(50),
    shy: modelOf(0.1),
    damaged: modelOf(50).replace('end', ''),
  });
  const build = (model: string) =>
    omp2cl(['cc', '--model', model, '-O1', '-fopenmp', 'main.c', '-o', `${model}.out`], { cwd });

  test('decides as embedded, unless OMP2CL_MODEL replaces it', async () => {
    expect(await build('eager')).toMatchObject({ status: 0, stderr: '' });
    const binary = join(cwd, 'eager.out');
    const embedded = await run(binary, {
      offload: 'auto',
      env: { ...ONLY_DEVICE, OMP2CL_LOG: 'decisions' },
    });
    expect(embedded.launches).toBeGreaterThan(0);
    expect(embedded.stderr).toMatch(/main.c:4: execution 1: device[^]*F1[^]*speed-up 50[^]*took/);
    const withModel = (name: string) =>
      run(binary, { offload: 'auto', env: { ...ONLY_DEVICE, OMP2CL_MODEL: join(cwd, name) } });
    expect(await withModel('shy')).toMatchObject({ stdout: '0\n', loaded: 0 });
    expect(await withModel('damaged')).toMatchObject({
      launches: embedded.launches,
      stderr: expect.stringContaining('damaged'),
    });
  });

  test('that is damaged gets a warning, and the build goes on', async () => {
    const { status, stderr } = await build('damaged');
    expect([status, stderr]).toEqual([
      0,
      'omp2cl: warning: damaged:7: the model is damaged; using the built-in model\n',
    ]);
  });
});

test('a probe times a loop, in a team too, and leaves no trace in its data', async () => {
  const idle = 'if (a[i] < 0) for (int k = 0; k < 2000000000; k++) a[i] = a[i] * 0.5 + k;';
  const program = await buildText(`#include "show.h"
    #include <stdlib.h>
    int main(int argc, char **argv) {
      int n = 4096 * argc, last = 0;
      double *a = calloc(n, sizeof *a), *middle = a + n / 2, sum = 0;
    #pragma omp parallel for reduction(+ : sum) lastprivate(last)
      for (int i = 0; i < n; i++) { ${idle} sum += a[i] += i; last = i; }
    #pragma omp parallel
      {
    #pragma omp for
        for (int i = 0; i < n; i++) { ${idle} a[i] *= 3; }
      }
      // Two names for the same bytes cannot both be pointed at a copy, so this one gets no probe.
    #pragma omp parallel for
      for (int i = 0; i < n; i++) { ${idle} middle[i - n / 2] += 1; a[i] *= 2; }
      printf("%g %d\\n", sum, last);
      SHOW(a, n);
    }`);
  const env = {
    ...ONLY_DEVICE,
    OMP2CL_LOG: 'decisions',
    OMP2CL_MODEL: join(scratch({ eager: modelOf(50) }), 'eager'),
  };
  const { stderr } = await program.check({
    offload: 'auto',
    env: { ...env, OMP_NUM_THREADS: '2' },
  });
  expect(stderr.match(/execution 1: .* ms extrapolated/g)).toHaveLength(2);
});

test("the CPU tree chooses between native kernels and the original for a loop's first execution", async () => {
  const program = await buildText(`#include "show.h"
    static float a[400000];
    int main(void) {
    #pragma omp parallel for
      for (int i = 0; i < 400000; i++) a[i] = (a[i] + i) / 3;
      SHOW(a, 400000);
    }`);
  const runsNatively = async (speedup: number) => {
    const env = {
      OMP2CL_MODEL: join(scratch({ model: modelOf(speedup) }), 'model'),
      OMP2CL_LOG: 'summary',
    };
    const { stderr } = await program.check({ offload: 'auto', platform: 'none', env });
    return stderr.includes('native kernels: 1 of');
  };
  expect([await runsNatively(5), await runsNatively(0.5)]).toEqual([true, false]);
});

test('small loops never load OpenCL, and leave no file', async () => {
  const program = await buildText(`#include "show.h"
    int main(int argc, char **argv) {
      static double v[2000];
      for (int t = 0; t < 5000; t++) {
    #pragma omp parallel for
        for (int i = 0; i < 2000 / argc; i++) v[i] = v[i] * 0.5 + i;
        v[0] = v[t % 2000];
      }
      SHOW(v, 2000);
    }`);
  const cache = scratch();
  const { loaded } = await program.check({ offload: 'auto', cache, env: { OMP_NUM_THREADS: '1' } });
  expect(loaded).toBe(0);
  expect(existsSync(join(cache, 'omp2cl'))).toBe(false);
});
