// The counts that a loop's generated arithmetic yields, against counts made from its source.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HostPrinter } from '../../src/codegen/c/host-values.js';
import { featureValues } from '../../src/cost/feature-values.js';
import { FEATURES, featuresOf } from '../../src/cost/features.js';
import type { HostTarget } from '../../src/cost/host-compiler.js';
import { repeatsOf } from '../../src/openmp/repeats.js';
import { lowerLoop } from '../../src/lowering/lower-loop.js';
import { ATTRIBUTES } from '../../src/cost/model/attributes.js';
import { featureStatements } from '../../src/codegen/host/predictor.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { projectRoot, scratch } from '../support/index.js';

const HASWELL: HostTarget = { vectorises: true, vectorFeatures: ['sse2', 'avx2'] };

const unitOf = (text: string) => loadUnit(join(scratch({ 'main.c': text }), 'main.c'));

/** The emitted C is so plain that, without its types, it is JavaScript. */
function counts(
  body: string,
  values: Record<string, number>,
  directive = 'parallel for',
  target = HASWELL,
) {
  const unit = unitOf(`double exp(double);
    void f(int n, int m, double *a, double *b, double *c, int *row, int *column) {
    #pragma omp ${directive}
    for (int i = 0; i < n; i++) ${body} }`);
  const { loop } = lowerLoop(unit.loops[0], { unit, definitions: [] });
  const printer = new HostPrinter();
  const statements = featureStatements(featureValues(featuresOf(loop, [], target)), printer);
  const inputs = loop.inputs.map(
    ({ variable }) => `const ${printer.nameOf(variable)} = ${values[variable.name]};`,
  );
  const script = [...inputs, ...statements]
    .join('\n')
    .replace(/\(double\)|double /g, '')
    .replace(/\[OMP2CL_F_(\w+)\]/g, (_, name) => `.${name.toLowerCase()}`);
  return new Function('features', `${script} return features;`)({});
}

describe('features', () => {
  test('are computed in doubles, so products of constants cannot overflow', () => {
    const unit = unitOf(`void f(int n, int m, double *a) {
      #pragma omp parallel for
      for (int i = 0; i < 100000; i++)
        for (int j = 0; j < (n + m) / 3; j++) a[i] += j; }`);
    const { loop } = lowerLoop(unit.loops[0], { unit, definitions: [] });
    const text = featureStatements(
      featureValues(featuresOf(loop, [], HASWELL)),
      new HostPrinter(),
    ).join('\n');
    expect(text).toContain('100000.0');
    expect(text).not.toMatch(/(?<![\w.]|e[-+])\d+(?![\w.])/);
  });

  const product = `for (int j = 0; j < n; j++) {
    double sum = 0;
    for (int k = 0; k < m; k++) sum += a[i * m + k] * b[k * n + j];
    c[i * n + j] = sum;
  }`;

  test('of a matrix product', () => {
    const [n, m] = [100, 30];
    expect(counts(product, { n, m })).toMatchObject({
      accesses: n * n * (2 * m + 1),
      compute: n * n * m * 2 * 4,
      strided: n * n * m,
      items: n * n,
      transfer: 8 * (2 * n * m + n * n),
      guessed: 0,
    });
  });

  test('neither overflow nor go negative', () => {
    expect(counts(product, { n: 2e9, m: 2e9 }).accesses).toBeCloseTo(1.6e28, -22);
    expect(counts(product, { n: -5, m: -5 }).work).toBe(0);
    expect(counts('for (int j = 0; j < n / m; j++) a[i] += j;', { n: 5, m: 0 }).work).toBe(0);
  });

  test('of a triangle are exact', () => {
    expect(counts('for (int j = 0; j < i; j++) a[i * n + j] = 0;', { n: 101 }).accesses).toBe(5050);
  });

  test.each([
    ['a[i] = b[i] + 1;', 4],
    ['if (b[i] > 0) a[i] = b[i]; else a[i] = 0;', 4],
    ['row[i] = column[i] * 3;', 8],
    ['for (int j = 0; j < m; j++) a[i * m + j] += b[j];', 4],
    ['a[i] = exp(b[i]);', 1],
    ['a[i] = b[column[i]];', 1],
    ['row[i] = column[i] / m;', 1],
    ['for (int j = 0; j < m; j++) a[j * n + i] += b[j];', 1],
    ['for (int j = 0; j < m; j++) a[i] += b[i * m + j];', 1],
  ])('expect a C compiler to run `%s` %i at a time', (body, width) => {
    const { kernel_cycles: scalar, host_cycles: host } = counts(body, { n: 100, m: 100 });
    expect(scalar / host).toBeCloseTo(width, 1);
  });

  test.each<[HostTarget, number, number]>([
    [{ vectorises: false, vectorFeatures: ['sse2', 'avx2'] }, 1, 1],
    [{ vectorises: true, vectorFeatures: ['sse2'] }, 2, 1],
    [HASWELL, 4, 1],
    [{ vectorises: true, vectorFeatures: ['sse2', 'avx2', 'avx512'] }, 4, 4],
  ])('follow the target %j, which may lack masks', (target, ...widths) => {
    const found = ['a[i] = b[i] * 2;', 'if (b[i] > 1) a[i] = b[i] * 2; else a[i] = 0;'].map(
      (body) => {
        const features = counts(body, { n: 100 }, 'parallel for', target);
        return Math.round(features.kernel_cycles / features.host_cycles);
      },
    );
    expect(found).toEqual(widths);
  });

  test('of a short window expect it unrolled, and count its bytes once', () => {
    const body = '{ double s = 0; for (int k = 0; k < 7; k++) s += b[i + k]; a[i] = s; }';
    const features = counts(body, { n: 1000 });
    expect(features.kernel_cycles / features.host_cycles).toBeGreaterThanOrEqual(3.99);
    expect(features.transfer).toBe(16_000);
  });

  test('of a recurrence give one work-item for each row', () => {
    const body = 'for (int j = 1; j < m; j++) a[i * m + j] += a[i * m + j - 1];';
    expect(counts(body, { n: 10, m: 50 }).items).toBe(10);
  });

  test('of sparse rows are marked as guesses', () => {
    const features = counts(
      'for (int k = row[i]; k < row[i + 1]; k++) a[i] += b[k] * c[column[k]];',
      { n: 1000 },
    );
    expect(features.indirect).toBe(24_000);
    expect(features.transfer).toBeGreaterThan(12 * 24_000);
    expect(features.guessed / features.work).toBeGreaterThan(0.9);
  });

  test('of an escape loop follow its limit', () => {
    const body =
      '{ double x = a[i]; int s = 0; while (s < m && x < 4) x = x * x + 1, s++; row[i] = s; }';
    expect(
      counts(body, { n: 10, m: 8000 }).work / counts(body, { n: 10, m: 800 }).work,
    ).toBeCloseTo(10, 0);
  });

  test("give a team a size that no thread's own values can change", () => {
    const [small, large] = [2, 5000].map((m) =>
      counts('for (int j = 0; j < m; j++) a[i * m + j] = 0;', { n: 100, m }, 'for'),
    );
    expect(large.work).toBe(2500 * small.work);
    expect(large.agreed).toBe(small.agreed);
  });

  test('and attributes are listed in the same order by the runtime', () => {
    const names = (file: string, pattern: RegExp) =>
      [...readFileSync(join(projectRoot, 'src/runtime', file), 'utf8').matchAll(pattern)].map(
        ([, name]) => name.toLowerCase(),
      );
    expect(names('omp2cl.h', /OMP2CL_F_(\w+),/g)).toEqual(FEATURES);
    expect(names('policy/model.h', /\bX\((\w+)\)/g)).toEqual(ATTRIBUTES);
  });
});

test.each([
  ['step();', 1],
  ['for (int t = 0; t < 50; t++) step(), step();', 100],
  ['int t, steps = 7; for (t = 1; t <= steps; t++) for (int u = 0; u < 6; u += 2) step();', 21],
  ['int steps = 7; steps -= argc; for (int t = 0; t < steps; t++) step();', 1],
  ['for (int t = 0; t < 50; t++) { step(); if (a[0] > 1) break; }', 1],
  ['for (int t = 0; t < 50; t++) if (t % 10 == argc) step();', 1],
  ['for (int t = 0; t < 5; t++) step(); if (argc) main(argc - 1, argv);', 5],
])('host code `%s` promises %i executions', (body, repeats) => {
  const unit = unitOf(`double a[9];
    static void step(void) {
    #pragma omp parallel for
      for (int i = 0; i < 9; i++) a[i]++;
    }
    int main(int argc, char **argv) { ${body} }`);
  expect(repeatsOf(unit, unit.loops[0])).toBe(repeats);
});
