// Code whose expressions double at each step when they are written out. Translation must end.
import { expect, test, vi } from 'vitest';
import { Budget, spend, STEPS_PER_LOOP } from '../../src/symbolic/budget.js';
import { verdictsOf } from './verdicts.js';

const repeat = (count: number, make: (at: number) => string, separator = '') =>
  Array.from({ length: count }, (_, at) => make(at)).join(separator);

const definitions = 'int b[9999], m, state;';

test.for([
  ['squaring', `int x = i; ${'x = x * x + m;'.repeat(60)} a[i] = b[x];`, 'translated'],
  [
    'clamps',
    `int x = i; ${repeat(60, (k) => `if (x > m - x + ${k}) x = m - x + ${k};`)} a[i] = b[x];`,
    'translated',
  ],
  [
    'minima and maxima',
    `int x = i, y = m; ${'{ int t = x < y ? x : y; y = (x > y ? x : y) + i; x = t + n; }'.repeat(60)} a[i] = b[x];`,
    'translated',
  ],
  [
    'a product of sums',
    `a[i] = b[${repeat(40, (k) => `(i + n * ${k} + b[${k}])`, ' * ')}];`,
    'translated',
  ],
  [
    'a hash in a critical section',
    `\n#pragma omp critical\n{ int x = state; ${'x ^= x >> 3;'.repeat(60)} state = x; }`,
    'too-large',
  ],
])('%s', ([, body, verdict]) => {
  const loop = `#pragma omp parallel for\nfor (int i = 0; i < n; i++) { ${body} }`;
  expect(verdictsOf([loop], definitions)).toEqual([verdict]);
});

test('a loop that spends its budget stays on the host, and the next has its own', () => {
  const spy = vi.spyOn(Budget.prototype, 'run');
  spy.mockImplementationOnce(function (this: Budget, work) {
    spy.mockRestore();
    return this.run(() => {
      spend(STEPS_PER_LOOP - 20);
      return work();
    });
  });
  const loop = '#pragma omp parallel for\nfor (int i = 0; i < n; i++) a[i] = a[i] * i;';
  expect(verdictsOf([loop, loop])).toEqual(['too-large', 'translated']);
});
