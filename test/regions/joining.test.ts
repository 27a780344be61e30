// Which serial loops form regions, and what runs when a region's checks fail.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { translateUnit } from '../../src/pipeline.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { checkText, scratch } from '../support/index.js';

const PRELUDE = `#include <omp.h>
#include <stdio.h>
static double a[40][40], b[40][40], t[40];
int current;
static void product(float *y, const float *w, const float *x, int n) {
#pragma omp parallel for
  for (int o = 0; o < n; o++) {
    float sum = 0;
    for (int k = 0; k < n; k++) sum += w[o * n + k] * x[k];
    y[o] = sum;
  }
}
`;

const parallel = (statement: string) =>
  `\n#pragma omp parallel for\nfor (int j = 1; j < 39; j++) ${statement}\n`;
const serial = (body: string) => `for (int i = 1; i < n; i++) {${body}}`;

function serialLoopOf(body: string) {
  const main = `${PRELUDE}void example(float *y, float *w, float *x, int n) {\n${body}\n}\n`;
  const unit = loadUnit(join(scratch({ 'main.c': main }), 'main.c'));
  const { loops } = translateUnit(unit, { native: false });
  return loops.flatMap((loop) => (loop.translated && loop.serialLoops) || [])[0];
}

test.each([
  [serial(parallel('a[i][j] = b[i - 1][j + 1];')), 'parallelise i'],
  [serial(parallel('a[i][j] += a[i - 1][j];')), 'interchange i inside j'],
  [
    serial(parallel('t[j] = a[i][j];') + parallel('b[i][j] = t[39 - j];')),
    'parallelise i; privatise t',
  ],
  [serial(parallel('a[i][j] = a[i - 1][j + 1] * a[i - 1][(j * j) % 39];')), 'through `a`'],
  [serial(parallel('t[j] += a[i][j];') + parallel('b[i][j] = t[39 - j];')), 'through `t`'],
  [serial(`${parallel('a[i][j] = 1;')} printf("%d", i);`), 'it calls `printf`'],
  [serial(parallel('a[i][j] = omp_get_thread_num();')), 'threads each have their own data'],
  [serial(parallel('{\n#pragma omp atomic\nt[0] += j; }')), 'an atomic update'],
  [serial(`current = i;${parallel('a[i][j] = current;')}`), 'parallelise i; privatise current'],
  [`while (n-- > 0) {${parallel('a[n][j] = 1;')}}`, 'is a `while` loop'],
])('%s gives %s', (body, expected) => {
  const loop = serialLoopOf(body);
  const steps = loop?.joined ? loop.steps.map((it) => `${it.rewrite} ${it.detail}`) : [];
  expect(loop?.joined ? steps.join('; ') : loop?.reason).toContain(expected);
});

test('matrix-vector products in a serial loop become a matrix product', () => {
  const loop = serialLoopOf(serial('product(y + i * n, w, x + i * n, n);'));
  const names = loop?.joined ? loop.variants.map(({ name }) => name) : [];
  expect(names).toEqual(expect.arrayContaining(['tiles', 'gpu_staged']));
});

test('the loops of a region run apart when its arrays overlap', async () => {
  const { discrete } = await checkText(`#include <stdio.h>
    static void rows(unsigned *to, const unsigned *from, int n) {
      for (int i = 0; i < n; i++) {
        #pragma omp parallel for
        for (int j = 0; j < 50; j++) to[50 * i + j] += 3 * from[50 * i + j] + 1;
      }
    }
    int main(void) {
      static unsigned a[1050], b[1050];
      rows(a, b, 20);
      rows(a + 50, a, 20);
      printf("%u %u\\n", a[7], a[1049]);
    }`);
  expect(discrete.launches).toBe(21);
});
