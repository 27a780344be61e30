// The tuner's parts that do not depend on timings, and one short search of a built program.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { beforeAll, describe, expect, test } from 'vitest';
import { PATHS } from '../../src/compare/paths.js';
import type { Settings } from '../../src/ir/plan.js';
import { translateUnit } from '../../src/pipeline.js';
import { gpuStrategy } from '../../src/schedule/gpu/strategy.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { ranker, type Observation } from '../../src/tune/ranking.js';
import { rebuilderFor } from '../../src/tune/rebuild.js';
import { Search } from '../../src/tune/search.js';
import { Space } from '../../src/tune/space.js';
import { Trials } from '../../src/tune/trials.js';
import {
  fingerprintOf,
  formatTuning,
  parseTuning,
} from '../../src/toolchain/formats/tuning-file.js';
import { lastingCache } from '../support/folders.js';
import { launcher, omp2cl, scratch } from '../support/index.js';

const PRODUCT = `void product(int n, float c[n][n], float a[n][n], float b[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      float sum = 0;
      for (int k = 0; k < n; k++) sum += a[i][k] * b[k][j];
      c[i][j] = sum;
    }
}
`;

const ROOMY = { fp64: true, groupSize: 1024, localMemory: 1 << 16 };

function lowered(source: string) {
  const [loop] = translateUnit(
    loadUnit(join(scratch({ 'product.c': source }), 'product.c')),
  ).lowered;
  if (!loop) throw new Error('the loop was not lowered');
  return loop;
}

function neighboursOfDefault(limits: typeof ROOMY) {
  const loop = lowered(PRODUCT);
  const space = new Space(loop, [loop], gpuStrategy, limits);
  const standard = space.open({});
  if (!standard) throw new Error('there is no default');
  return { space, standard, around: () => space.around(standard) };
}

describe('the search', () => {
  test("leaves out what exceeds the device's limits", () => {
    const [roomy, cramped] = [ROOMY, { ...ROOMY, groupSize: 64, localMemory: 0 }].map((limits) => {
      const { space, around } = neighboursOfDefault(limits);
      return { valid: around().length, excluded: space.excluded };
    });
    expect(roomy?.valid).toBeGreaterThan(3);
    expect(cramped?.valid).toBeLessThan(roomy?.valid ?? 0);
    expect(cramped?.excluded).toBeGreaterThan(roomy?.excluded ?? 0);
  });

  test('goes first to what earlier searches found fast', () => {
    const { space, standard } = neighboursOfDefault(ROOMY);
    const first = new Search(space, { candidate: standard, seconds: 1 }, []);
    const tried = [0, 1, 2, 3].flatMap((round) => {
      const candidate = first.next();
      if (candidate) first.timed.push({ candidate, seconds: round === 3 ? 0.5 : 1.2 });
      return candidate?.changes ?? [];
    });
    expect(new Set(tried.map((it) => JSON.stringify(it))).size).toBe(4);
    const again = neighboursOfDefault(ROOMY);
    const second = new Search(
      again.space,
      { candidate: again.standard, seconds: 1 },
      first.observations(),
    );
    expect(second.next()?.changes).toEqual(tried[3]);
  });

  test('expects the opposite of a step that hurt to help', () => {
    const point = (size: number, shift: number) => ({
      changes: { size },
      shift: [shift],
      expected: 0,
    });
    const promise = ranker([{ ...point(1, -0.2), outcome: 0.5, relevance: 1 }]);
    expect(promise(point(4, 0.2))).toBeLessThan(
      promise({ changes: { other: 1 }, shift: [0], expected: 0 }),
    );
  });

  test('expects changes that each helped to help together', () => {
    const point = (changes: Settings) => ({ changes, shift: [], expected: 0 });
    const seen = (changes: Settings, outcome: number): Observation => ({
      ...point(changes),
      outcome,
      relevance: 1,
    });
    const promise = ranker([seen({ a: 1 }, -0.2), seen({ b: 1 }, -0.2), seen({ c: 1 }, 0.3)]);
    const [good, untried, bad] = ['b', 'd', 'c'].map((knob) => promise(point({ a: 1, [knob]: 1 })));
    expect(good).toBeLessThan(untried ?? NaN);
    expect(untried).toBeLessThan(bad ?? NaN);
  });
});

describe('a tuning file', () => {
  let settings: Settings;
  let fingerprint: string;
  beforeAll(() => {
    const { space, around } = neighboursOfDefault(ROOMY);
    settings = around()[0]?.settings ?? {};
    fingerprint = fingerprintOf(space.loop);
  });

  function replay(source: string, given: Settings | undefined, command = ['explain', '--kernels']) {
    const entry = {
      file: 'src/product.c',
      line: 2,
      fingerprint,
      device: 'A GPU',
      kind: 'gpu',
    } as const;
    const text = formatTuning(given ? [{ ...entry, settings: given }] : []);
    const cwd = scratch({ 'src/product.c': source, 'tuning.json': text });
    const [name = '', ...rest] = command;
    return omp2cl([name, '--tuning', 'tuning.json', ...rest, 'src/product.c'], { cwd });
  }

  test('gives the same kernels each time, even if the loop has moved', async () => {
    const [usual, tuned, moved] = await Promise.all([
      replay(PRODUCT, undefined),
      replay(PRODUCT, settings),
      replay(`\n\n${PRODUCT.replace('sum = 0', 'sum=0 /* start */')}`, settings),
    ]);
    expect(tuned.stderr + moved.stderr).toBe('');
    expect(tuned.stdout).not.toBe(usual.stdout);
    expect(moved.stdout.replace(/(product_|\.c:| )4(?=_|:1| \|)/g, '$12')).toBe(tuned.stdout);
  });

  test('is ignored, with a notice, for a loop that has changed', async () => {
    const changed = PRODUCT.replace('sum = 0', 'sum = 1');
    const [usual, tuned] = await Promise.all([
      replay(changed, undefined),
      replay(changed, settings),
    ]);
    expect(tuned.stderr).toContain('the loop at src/product.c:2 has changed');
    expect(tuned.stdout).toBe(usual.stdout);
  });

  test('fails a build, with the reason, if its schedule is illegal', async () => {
    const [name = ''] = Object.keys(settings);
    const { status, stderr } = await replay(PRODUCT, { [name]: 12345 }, ['cc', '-fopenmp', '-c']);
    expect(status).toBe(1);
    expect(stderr).toContain(`src/product.c:2 is illegal: "${name}" is 12345, and must be one of`);
  });

  test.each([
    ['{\n"version": 1,\n}', 'not a tuning file: Expected double-quoted property name on line 3'],
    ['', 'it is empty'],
    ['{\0}\0', 'it is saved as UTF-16'],
    ['{"version": 2, "loops": []}', 'its format is version 2'],
    ['{"version": 1, "loops": [{"file": "a.c"}]}', 'entry 1 needs text for "fingerprint"'],
  ])('is refused if it reads %s', (text, message) => {
    expect(() => parseTuning({ path: 't.json', text })).toThrow(`t.json: ${message}`);
  });
});

describe('trials', () => {
  const MAIN = `#include <stdio.h>
    void product(int n, float c[n][n], float a[n][n], float b[n][n]);
    static float a[96][96], c[96][96];
    int main(void) {
      for (int i = 0; i < 96 * 96; i++) a[i / 96][i % 96] = i % 7;
      product(96, c, a, a);
      printf("%g\\n", c[5][7]);
    }`;

  test('a built program is tuned where it was linked, and Ctrl-C leaves a valid file', async () => {
    const cwd = scratch({ 'main.c': MAIN, 'lib/product.c': PRODUCT });
    await omp2cl(['cc', '-O2', '-fopenmp', '-c', 'product.c'], { cwd: join(cwd, 'lib') });
    await omp2cl(['cc', '-O2', '-fopenmp', 'main.c', 'lib/product.o', '-o', 'app'], { cwd });
    const other = {
      file: 'other.c',
      line: 1,
      fingerprint: '0',
      device: 'A GPU',
      kind: 'gpu',
      settings: {},
    } as const;
    const path = join(cwd, 'omp2cl-tuning.json');
    writeFileSync(path, formatTuning([other]));

    const env = {
      OMP2CL_DEVICE: 'cpu',
      XDG_CACHE_HOME: lastingCache,
      POCL_CACHE_DIR: join(lastingCache, 'pocl'),
    };
    const tuning = execa(process.execPath, [launcher, 'tune', '--budget', '600', '--', './app'], {
      cwd,
      env,
      reject: false,
    });
    tuning.stderr.on(
      'data',
      (chunk) => /product.c:2 .*\(best/.test(String(chunk)) && tuning.kill('SIGINT'),
    );
    const { signal, stderr } = await tuning;
    expect(stderr).toContain('interrupted; omp2cl-tuning.json holds the best schedules so far');
    expect(signal).toBe('SIGINT');
    expect(parseTuning({ path, text: readFileSync(path, 'utf8') }).at(-1)).toEqual(other);
  });

  test('native kernels are tuned with no OpenCL', async () => {
    const cwd = scratch({ 'main.c': MAIN, 'product.c': PRODUCT });
    const env = { OCL_ICD_VENDORS: join(cwd, 'absent.icd') };
    const args = ['tune', '--budget', '0', 'main.c', 'product.c', '--', '-march=native'];
    const { status, stdout, stderr } = await omp2cl(args, { cwd, env });
    expect(stderr).toMatch(/product\.c:2 +[\d.]+x \(best/);
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/on native kernels:\n.*\nproduct\.c:2 +1 /),
    ]);
  });

  test('wrong results are found in a silent program, and told from those of the default', async () => {
    // This keeps low bits in which the two math libraries differ.
    const fragile = '(long)(0x1p52 * tgamma(1 + i / 999.0)) % 1000';
    const path = join(scratch(), 'main.c');
    const build = (first: string) => {
      writeFileSync(
        path,
        `#include <math.h>
        int x[4000], y[4000];
        int main(void) {
          #pragma omp parallel for
          for (int i = 0; i < 4000; i++) x[i] = ${first};
          #pragma omp parallel for
          for (int i = 0; i < 4000; i++) y[i] = ${fragile};
        }`,
      );
      return rebuilderFor({ sources: [path] })([]);
    };
    const trials = await Trials.start(await build('i'), PATHS.opencl, {});
    const candidate = await build(fragile);
    const loops = [...candidate.loops.values()].flat();
    const wrong = await trials.wrongLoops(candidate, await trials.time(candidate), loops);
    expect(wrong.map(({ span }) => span.line)).toEqual([4]);
  });

  test('a program that omp2cl did not link gets a clear message', async () => {
    const { status, stderr } = await omp2cl(['tune', '--', process.execPath], { cwd: scratch() });
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining('was not linked here by `omp2cl cc`'),
    ]);
  });
});
