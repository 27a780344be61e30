// A sparse matrix gives the same sums in every format, and is repacked only when it changes.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { translateUnit } from '../../src/pipeline.js';
import { strategiesFor } from '../../src/schedule/schedule.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { scratch, type Program } from '../support/index.js';
import { measure, SIMULATED } from './simulator.js';
import { buildSparse, PRODUCT } from './sparse.js';

/** Its result shows the order of the entries, their positions, and any padding that is read. */
const ORDERED = `y[i] = i;
    for (int k = start[i]; k < start[i + 1]; k++)
      y[i] = y[i] * 0.75 + value[k] * x[column[k]] + (k > start[i] ? value[k - 1] : k);
    positive += y[i] > 40;`;

const FORMATS = [
  // The name that the first tuning files had for it.
  { name: 'sliced', settings: { slicedEll: true }, repacking: 3 },
  { name: 'hybrid', settings: { sparseFormat: 'hybrid' }, repacking: 3 },
  { name: 'diagonal', settings: { sparseFormat: 'diagonal' }, repacking: 4 },
  { name: 'blocked3', settings: { sparseFormat: 'blocked3' }, repacking: 4 },
].map((format, at) => ({ ...format, at }));

describe('formats', () => {
  let program: Program;
  beforeAll(async () => {
    program = await buildSparse(
      [ORDERED, PRODUCT].flatMap((body) => FORMATS.map(({ settings }) => ({ body, settings }))),
    );
  });

  test.for(FORMATS)('$name serves until the matrix changes', async ({ at, repacking }) => {
    // A product takes two kernels, with its reduction. There are two matrices, and five changes.
    const changing = await program.check({ ...SIMULATED, args: [`${at}`, 'changing'] });
    const launches = 9 * 2 + (2 + 5) * repacking + 1;
    expect(changing).toMatchObject({ launches, unreleased: 0 });
    // With no room for all slices, the rest are read where they are.
    await program.check({ ...SIMULATED, args: [`${at}`, 'unchanged'], memory: 24_000 });
  });

  test.for([
    ['hybrid', 'skewed'],
    ['diagonal', 'grid'],
    ['blocked3', 'mesh'],
  ])('%s fetches fewer sectors than sliced ELL for the %s matrix', async ([format, matrix]) => {
    const sectorsIn = async (name: string) => {
      const loop = FORMATS.length + FORMATS.findIndex((each) => each.name === name);
      return (await measure(program, { args: [`${loop}`, matrix] })).lastSectors;
    };
    expect(await sectorsIn(format)).toBeLessThan(0.95 * (await sectorsIn('sliced')));
  });
});

function formatsFor(body: string) {
  const source = `void f(int n, const int *start, const unsigned long *wide, const int *column,
      int **rows, double *restrict a, const double *x, double *restrict y) {
    #pragma omp parallel for
    for (int i = 0; i < n; i++) ${body}
  }`;
  const unit = loadUnit(join(scratch({ 'main.c': source }), 'main.c'));
  const [loop] = translateUnit(unit, { native: false }).lowered;
  if (!loop) throw new Error('the loop was not lowered');
  const knobs = strategiesFor(loop).flatMap((strategy) => strategy.knobs(loop));
  return knobs.find(({ name }) => name === 'sparseFormat')?.values;
}

test.each([
  [
    'bounds of type size_t',
    'for (unsigned long k = wide[i]; k < wide[i + 1]; k++) y[i] += a[k] * x[column[k]];',
  ],
  [
    'a pointer to each row',
    '{ const int *row = rows[i]; for (int k = 0; k < start[i]; k++) y[i] += x[row[k]]; }',
  ],
])('every format is offered for %s', (_, body) => {
  expect(formatsFor(body)).toEqual(expect.arrayContaining(['hybrid', 'diagonal', 'blocked2']));
});

test.each([
  ['dense rows', 'for (int k = i * n; k < i * n + n; k++) y[i] += a[k];'],
  ['a matrix that the loop writes', 'for (int k = start[i]; k < start[i + 1]; k++) a[k] *= y[i];'],
  [
    'a row that may be left early',
    'for (int k = start[i]; k < start[i + 1]; k++) { if (a[k] < 0) break; y[i]++; }',
  ],
])('repacking is not offered for %s', (_, body) => {
  expect(formatsFor(body)).toBeUndefined();
});
