// Each rewrite applies to one loop, and is refused for a similar one that it would break.
import { expect, test } from 'vitest';
import { Scope } from '../../src/analysis/scope.js';
import type { ParallelLoop } from '../../src/ir/loop.js';
import { printIr } from '../../src/ir/print.js';
import type { Body } from '../../src/ir/statement.js';
import { accessesOf } from '../../src/ir/uses.js';
import { fuse } from '../../src/schedule/fusion/fuse.js';
import { parallelBand } from '../../src/schedule/loops/band.js';
import { distribute } from '../../src/schedule/loops/distribute.js';
import { forwardValues } from '../../src/schedule/loops/forward.js';
import { promoteRegisters } from '../../src/schedule/loops/promote.js';
import { unblocked } from '../../src/schedule/loops/unblock.js';
import { unflattened } from '../../src/schedule/loops/unflatten.js';
import { unrollSmallLoops } from '../../src/schedule/loops/unroll.js';
import { scheduleLoop } from '../../src/schedule/schedule.js';
import { lower, lowerAll, PARALLEL } from './lowered.js';

type Applies = (loop: ParallelLoop) => boolean;

function bandOf(loop: ParallelLoop) {
  const { root, scope } = Scope.ofLaunch(loop);
  return parallelBand(root, scope);
}

function changes(rewrite: (body: Body, scope: Scope) => Body): Applies {
  return (loop) => {
    const { root, scope } = Scope.ofLaunch(loop);
    return printIr(rewrite(root.body, scope.inside(root))) !== printIr(root.body);
  };
}

function step(device: 'cpu' | 'gpu', name: string): Applies {
  return (loop) =>
    scheduleLoop(loop, [loop]).some(
      (each) => each.device === device && each.steps.some(({ rewrite }) => rewrite === name),
    );
}

const J = 'for (int j = 0; j < m; j++)';
const K = 'for (int k = 0; k < m; k++)';
const BLOCKS =
  'for (int o = 0; o < m; o += 16) for (int j = o; j < (o + 16 < m ? o + 16 : m); j++)';
const product = (left: string) => `${J} ${K} c[i * m + j] += ${left}[i * m + k] * b[k * m + j];`;

/** The rewrite, how to tell that it applied, a body that allows it, and one that does not. */
const CASES: [string, Applies, string, string][] = [
  [
    'parallelise',
    (loop) => bandOf(loop).axes.length === 2,
    `${J} a[i * m + j] = b[j];`,
    `${J} a[i * m + j] = a[i * m];`,
  ],
  [
    'interchange',
    (loop) => bandOf(loop).steps.some(({ rewrite }) => rewrite === 'interchange'),
    `${K} ${J} a[i * m + j] += b[k];`,
    `${K} ${J} a[i * m + j] += a[i * m + k];`,
  ],
  [
    'distribute',
    (loop) => distribute(bandOf(loop)).length > 1,
    `double s = 0; ${K} s += b[i * m + k]; ${J} a[i * m + j] = s;`,
    `double s = 0; ${K} s += b[i * m + k]; ${J} a[i * m + j] = s *= 2;`,
  ],
  [
    'unblock',
    (loop) => unblocked(bandOf(loop)).steps.some(({ rewrite }) => rewrite === 'unblock'),
    `${BLOCKS} a[i * m + j] = b[j];`,
    `${BLOCKS} a[i * m + j] = b[o];`,
  ],
  [
    'unflatten',
    (loop) => unflattened(bandOf(loop)).axes.length === 2,
    'a[i % 64 * m + i / 64] = b[i];',
    'a[i] = b[i % at[i] * m + i / at[i]];',
  ],
  [
    'unroll',
    changes((body) => unrollSmallLoops(body, 4)),
    'for (int j = 0; j < 3; j++) a[i] += b[j];',
    `${J} a[i] += b[j];`,
  ],
  [
    'forward',
    ({ root }) =>
      accessesOf(forwardValues(root.body)).filter(({ kind }) => kind === 'load').length === 1,
    'a[i] = b[i]; c[i] = a[i];',
    'a[i] = b[i]; a[i + m] = 0; c[i] = a[i];',
  ],
  [
    'promote',
    changes(promoteRegisters),
    `${K} a[i * m] += b[k];`,
    `${K} a[i * m] += a[i * m + k];`,
  ],
  [
    'promote past a guard',
    changes(promoteRegisters),
    `${K} a[i] += b[k];`,
    `${K} if (b[k] > 0) a[i] += 1;`,
  ],
  [
    'CPU vectorise',
    step('cpu', 'vectorise'),
    `${J} a[i * m + j] += b[j];`,
    `${J} {\n#pragma omp atomic\na[at[j]] += b[i]; }`,
  ],
  ['CPU tile', step('cpu', 'tile'), product('a'), product('c')],
  [
    'CPU peel',
    step('cpu', 'peel'),
    `${J} a[i * m + j] = b[i * m + (j > 0 ? j - 1 : 0)];`,
    `${J} a[i * m + j] = b[i * m + (at[j] > 0 ? j - 1 : 0)];`,
  ],
  [
    'GPU parallelise',
    step('gpu', 'parallelise'),
    `${J} a[i * m + j] = b[j];`,
    `${J} a[i * m + j] = a[i * m] + 1;`,
  ],
  ['GPU tile', step('gpu', 'tile'), product('a'), product('c')],
  [
    'GPU stage',
    step('gpu', 'stage'),
    `${K} a[i] += b[k] * c[i];`,
    `${K} a[i] += b[i * m + k], b[i * m + at[k] % 2] = k;`,
  ],
  [
    'GPU vector-load',
    step('gpu', 'vector-load'),
    'a[i] = at[4 * i] + at[4 * i + 1] + at[4 * i + 2] + at[4 * i + 3];',
    'a[i] = at[4 * i] ? at[4 * i + 1] + at[4 * i + 2] : 0;',
  ],
];

test.each(CASES)('%s', (_, applies, allowed, refused) => {
  expect([applies(lower(allowed)), applies(lower(refused))]).toEqual([true, false]);
});

test.each([
  ['i < n; i++) c[i] = a[i];', true],
  ['i < n; i++) c[i] = a[i + 1];', false],
  ['i < n; i++) c[i] = a[at[i]];', false],
  ['i < n; i++) b[i + 1] = 0;', false],
  ['i < m; i++) c[i] = a[i];', false],
])('fusion of a[i] = b[i] with (...; %s', (rest, expected) => {
  const head = `${PARALLEL} for (int i = 0;`;
  const [first, second] = lowerAll(`${head} i < n; i++) a[i] = b[i]; ${head} ${rest}`);
  expect(first && second && fuse(first, second) !== undefined).toBe(expected);
});
