// How translation's work and output grow with the source, counted in steps and bytes.
import { afterEach, expect, test, vi } from 'vitest';
import { GROWING_SOURCES } from '../../scripts/growing-sources.js';
import { translateUnit } from '../../src/pipeline.js';
import { stepsSpent } from '../../src/symbolic/budget.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { scratch } from '../support/index.js';

afterEach(() => vi.unstubAllEnvs());

function costOf(source: string) {
  // The verifier's own steps would count too.
  vi.stubEnv('OMP2CL_AUDIT', '');
  const unit = loadUnit(`${scratch({ 'a.c': source })}/a.c`, ['-O2']);
  const before = stepsSpent();
  const { output, loops } = translateUnit(unit);
  expect(loops.filter(({ translated }) => !translated)).toEqual([]);
  return { steps: stepsSpent() - before, bytes: output.length };
}

test.each(Object.entries(GROWING_SOURCES))('four times the %s', (name, source) => {
  const size = name === 'loops' ? 5 : 70;
  const [small, large] = [costOf(source(size)), costOf(source(4 * size))];
  expect(large.steps / small.steps).toBeLessThan(6);
  expect(large.bytes / small.bytes).toBeLessThan(5);
});

test('the bounds of skewed tiles are written once', () => {
  const source = `#define FLOOR(n, d) ((n) < 0 ? -((-(n) + (d) - 1) / (d)) : (n) / (d))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
void sweep(int steps, int n, int wave, double u[][400], double v[][400]) {
#pragma omp parallel for
  for (int p = 0; p <= wave; p++)
    for (int q = MAX(FLOOR(32 * p - n, 32), wave - p); q <= FLOOR(32 * p + n + 28, 32); q++)
      for (int t = FLOOR(32 * q - n + 3, 2); t <= MIN(16 * p + 14, steps - 1); t++)
        for (int y = MAX(32 * p, 2 * t + 2); y <= MIN(32 * p + 31, 2 * t + n - 2); y++)
          for (int x = MAX(32 * q, 2 * t + 2); x <= MIN(32 * q + 31, 2 * t + n - 2); x++)
            v[y - 2 * t][x - 2 * t] = u[y - 2 * t][x - 2 * t - 1] + u[y - 2 * t + 1][x - 2 * t];
}`;
  expect(costOf(source).bytes).toBeLessThan(100_000);
});
