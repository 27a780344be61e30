// Which time loops are stencils, and by how much they are skewed. No kernel is built.
import { expect, test } from 'vitest';
import { Refusal } from '../../src/ir/refusal.js';
import { lowerLoop } from '../../src/lowering/lower-loop.js';
import { admit } from '../../src/lowering/regions/admission.js';
import { lowerRegion } from '../../src/lowering/regions/lower-region.js';
import { serialLoopsAround } from '../../src/openmp/serial-loops.js';
import { parse } from '../frontend/parsing.js';

const FOR = '\n#pragma omp parallel for\n';
const SWAP = '{ double *old = a; a = b; b = old; }';
const line = (statement: string) => `${FOR}for (int i = 2; i < n - 2; i++) ${statement}\n`;
const grid = (statement: string) => line(`for (int j = 2; j < m - 2; j++) ${statement}`);
const steps = (body: string) => `for (int t = 0; t < count; t++) { ${body} }`;
const inTeam = (declarations: string, single: string) =>
  `\n#pragma omp parallel\n{ ${declarations} ${steps(`\n#pragma omp for\nfor (int i = 1; i < n; i++) b[i] = a[i - 1];\n#pragma omp single\n${single}`)} }`;

/** Each axis with its skew ahead and behind for one period, or else the refusal. */
function verdictOn(code: string) {
  const head = 'void f(double *a, double *b, double *c, int *at, int n, int m, int r, int count)';
  const unit = parse(`${head} {${code}\n}`, 'gcc', ['-O2']);
  const program = { unit, definitions: [] };
  const members = unit.loops.map((site) => ({ site, loop: lowerLoop(site, program).loop }));
  const [serial] = serialLoopsAround(unit, new Map(members.map((it) => [it.site.statement, it])));
  if (!serial) throw new Error('no serial loop was found');
  try {
    const { axes = [], stepsPerPeriod } =
      lowerRegion(admit(serial, unit), program).region?.stencil ?? {};
    const skews = axes.map(
      (it) =>
        `${it.name} ${it.ahead.toString()} ${it.behind.toString()}${it.isPeriodic ? ' ring' : ''}`,
    );
    return `${stepsPerPeriod}: ${skews.join(', ')}`;
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}

test.for([
  ['a swap', steps(line('b[i] = a[i - 1] + a[i + 1];') + SWAP), '2: i 2 2'],
  ['a copy back', steps(line('b[i] = a[i - 2] + a[i + 2];') + line('a[i] = b[i];')), '1: i 4 4'],
  // The copy may not overwrite `a[i]` until `b[i + 1]` has read it.
  ['overwriting', steps(line('b[i] = a[i - 1];') + line('a[i] = b[i];')), '1: i 1 1'],
  [
    'staggered fields',
    steps(line('a[i] += b[i] - b[i - 1];') + line('b[i] += a[i + 1] - a[i];')),
    '1: i 1 1',
  ],
  [
    'a radius for each axis',
    steps(grid('b[i * m + j] = a[(i + 1) * m + j - 2] + a[(i - 1) * m + j + 2];') + SWAP),
    '2: i 2 2, j 4 4',
  ],
  [
    'a radius that is an input',
    steps(`${FOR}for (int i = r; i < n - r; i++) b[i] = a[i - r] + a[i + r];${SWAP}`),
    'max',
  ],
  [
    'a ring',
    steps(`${FOR}for (int i = 0; i < n; i++) b[i] = a[(i + 1) % n] + a[i ? i - 1 : n - 1];${SWAP}`),
    '2: i 2 2 ring',
  ],
  ['a shared swap in `single`', inTeam('', SWAP), '2: i 2 2'],
])('skewed: %s', ([, code = '', expected = '']) => {
  expect(verdictOn(code)).toContain(expected);
});

test('an axis along which a sweep is not parallel stays whole', () => {
  const sweep = grid('b[i * m + j] = b[i * m + j - 1] + a[(i - 1) * m + j] + a[(i + 1) * m + j];');
  expect(verdictOn(steps(sweep + SWAP))).toBe('2: i 2 2');
});

test.for([
  ['a mirror', steps(line('b[i] = a[n - i];') + SWAP), 'at any distance along `i`'],
  ['a gather', steps(line('b[i] = a[at[i]];') + SWAP), 'at any distance along `i`'],
  ['a fixed point', steps(line('b[i] = a[i + 1] - a[2];') + SWAP), 'at any distance along `i`'],
  [
    'a transpose',
    steps(grid('b[i * m + j] = a[j * m + i] + a[i * m + j];') + SWAP),
    'at any distance',
  ],
  [
    'a serial recurrence',
    steps(line('b[i] = a[i + 1];') + 'for (int i = 1; i < n; i++) a[i] = a[i - 1] + b[i];'),
    'that writes `a` is not parallel',
  ],
  [
    'a test of convergence',
    steps(`${line('b[i] = a[i - 1];')}${SWAP} if (a[2] < 0) break;`),
    'it can end early',
  ],
  [
    "a swap of one thread's pointers",
    inTeam('double *a = c, *b = c + n;', SWAP),
    "changes one thread's `a`",
  ],
])('refused: %s', ([, code = '', expected = '']) => {
  expect(verdictOn(code)).toContain(expected);
});
