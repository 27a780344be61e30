// What `explain` says of a loop's promise that its iterations are independent.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/index.js';
import { translate } from './simulator.js';

const LOOPS: [string, 'proved' | 'trusted' | 'races'][] = [
  ['a[i] = b[i + 1];', 'proved'],
  ['a[2 * i] = a[2 * i + 1];', 'proved'],
  ['for (int j = 1; j < m; j++) a[i * m + j] += a[i * m + j - 1];', 'proved'],
  ['for (int j = 0; j < m; j++) grid[1][i][j] = grid[0][i + 1][j];', 'proved'],
  ['for (int j = 0; j < i; j++) grid[0][i][j] = grid[0][j][i];', 'proved'],
  ['a[to[i]] = b[i];', 'trusted'],
  ['a[i] = a[i + m];', 'trusted'],
  ['if (b[i] > 0) a[0] = 1;', 'trusted'],
  ['a[i + 1] = a[i];', 'races'],
  ['a[i / 2] += b[i];', 'races'],
  ['for (int j = 0; j < m; j++) a[j] += b[i * m + j];', 'races'],
  [
    'for (int j = 0; j < m; j++) for (int k = 0; k < i; k++) grid[0][i][j] += grid[0][j][k];',
    'races',
  ],
];

test('writes are proved disjoint, trusted, or shown to race', () => {
  const functions = LOOPS.map(
    ([body], at) => `void loop${at}(int n, int m, double *a, double *b, int *to) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) { ${body} }
}`,
  );
  const folder = scratch({ 'main.c': `double grid[2][50][50];\n${functions.join('\n')}\n` });
  const verdicts = translate(join(folder, 'main.c')).loops.map((loop, at) => {
    const races = loop.warnings.some(({ message }) => message.includes('data race'));
    return [LOOPS[at][0], races ? 'races' : loop.translated && loop.writes];
  });
  expect(verdicts).toEqual(LOOPS);
});
