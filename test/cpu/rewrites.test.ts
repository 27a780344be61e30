// Each rewrite of the CPU strategy applies where it should, and leaves every bit of the result alone.
import { beforeAll, expect, test } from 'vitest';
import { checkText } from '../support/index.js';
import type { ExplainedLoop } from '../support/program.js';
import { CASES } from './cases.js';
import { buildCases } from './frame.js';

let built: Awaited<ReturnType<typeof buildCases>>;
let explained: string[][];

function stepsOf({ variants }: ExplainedLoop) {
  const all = variants as { device: string; steps: { rewrite: string }[] }[];
  return all.find(({ device }) => device === 'cpu')?.steps.map(({ rewrite }) => rewrite) ?? [];
}

beforeAll(async () => {
  built = await buildCases(
    CASES.map(({ text }) => text),
    { own: ['--no-native'] },
  );
  explained = (await built.program.explain()).map(stepsOf);
});

test.each(CASES.map((each, at) => ({ ...each, at })))(
  '$what gets $rewrites',
  ({ rewrites, at }) => {
    for (const rewrite of rewrites) expect(explained[at]).toContain(rewrite);
  },
);

test('the rewritten loops run, and give the bits that OpenMP gives', async () => {
  // The scan of a sparse matrix gives way to bounds checks, once its result has gone unused.
  const expected = CASES.map(({ rewrites }) =>
    rewrites.includes('tile')
      ? 'tiles'
      : rewrites.includes('prefetch')
        ? 'checked_plain'
        : 'vectors',
  );
  expect(await built.variants()).toEqual(expected);
});

test('the rows of a sparse matrix are prefetched at its first use', async () => {
  const sparse = CASES.filter(({ rewrites }) => rewrites.includes('prefetch')).map(
    ({ text }) => text,
  );
  const { variants } = await buildCases(sparse, { sizes: '{131, 67, 41}' });
  expect(await variants()).toEqual(['vectors']);
});

test('a triangular product spans several blocks in every direction', async () => {
  const product = `PARALLEL
    for (int i = 0; i < n; i++)
      for (int j = i; j < m; j++)
        for (int k = i; k < p; k++) x[i * m + j] += LAST(a, n * p)[i * p + k] * LAST(b, m * p)[k * m + j];`;
  const { variants } = await buildCases([product], { sizes: '{499, 521, 503}' });
  expect(await variants()).toEqual(['tiles']);
});

test('the math library and floating-point reductions run in vectors', async () => {
  const { program } = await checkText(`#include <math.h>
    #include <stdio.h>
    int main(void) {
      double sum = 0, most = -1;
      #pragma omp parallel for reduction(+ : sum) reduction(max : most)
      for (int i = 0; i < 1009; i++) {
        double t = (i - 500) / 77.0, value = t > 0 ? log(t) + pow(t, 1.5) : erfc(t) * exp(t) + erf(t);
        sum += value, most = fmax(most, isnan(value) ? 0 : value);
      }
      printf("%.13g %.13g\\n", sum, most);
    }`);
  expect(JSON.stringify(await program.explain())).toContain('"vectorise"');
});
