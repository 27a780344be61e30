import { expect, test } from 'vitest';
import type { Variable } from '../../src/frontend/tree/tree.js';
import { constructOf, type Construct } from '../../src/openmp/construct.js';
import { changedBy, mentionsOf, synchronises } from '../../src/openmp/mentions.js';
import { nodesOf, parse } from './parsing.js';

const names = (variables: Iterable<Variable>) =>
  [...variables]
    .map(({ name }) => name)
    .sort()
    .join(' ');

const MEANINGS: Record<string, Partial<Construct>> = {
  parallel: { kind: 'region', loop: undefined, makesTeam: true, hasClosingBarrier: true },
  'parallel for simd': { kind: undefined, loop: 'for', isSimd: true, isWorksharing: false },
  'for nowait': { makesTeam: false, isWorksharing: true, hasClosingBarrier: false },
  'master taskloop': { kind: undefined, loop: 'taskloop', makesTasks: true },
  'target teams distribute parallel for': { loop: 'distribute', isOffloaded: true },
  'target data map(x)': { isOffloaded: false, publishesData: true },
  taskgroup: { makesTasks: false, publishesData: true },
  masked: { kind: 'one-thread', hasClosingBarrier: false },
};

test('a directive has the properties of each of its words', () => {
  const loops = Object.keys(MEANINGS).map(
    (words) => `#pragma omp ${words}\nfor (int i = 0; i < 9; i++) x++;\n`,
  );
  const found = nodesOf(parse(`void f(int x) {\n${loops.join('')}}`)).flatMap((node) =>
    node.kind === 'directive' ? constructOf(node.directive) : [],
  );
  expect(found).toMatchObject(Object.values(MEANINGS));
});

test('one walk tells each way in which code writes a variable', () => {
  const unit = parse(`int global, lent[4], read[4], element[4], whole, taken, *pointer;
    void keep(int *);
    void callee(void) { global = 1;
      #pragma omp barrier
    }
    void f(void) { whole = read[0]; element[1] = 2; *pointer = 3; keep(lent); keep(&taken); callee(); }`);
  const body = unit.findFunction('f')?.definition?.body;
  if (!body) throw new Error('f has no body');
  const mentions = mentionsOf(body);
  expect(names(mentions.assigned)).toBe('whole');
  expect(names(mentions.addressed)).toBe('taken');
  expect(names(mentions.changed)).toBe('element lent taken whole');
  expect(names(mentions.writtenThrough)).toBe('element lent pointer taken whole');
  expect(names(changedBy(body))).toBe('element global lent taken whole');
  expect([mentions.synchronises, synchronises(body)]).toEqual([false, true]);
});
