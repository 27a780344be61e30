// Dependence, aliasing and footprints, asked directly.
import { expect, test } from 'vitest';
import { whyNotParallel } from '../../src/analysis/dependence.js';
import { withExactInspector, withInspector } from '../../src/analysis/footprint/footprint.js';
import { inspects, visitSteps } from '../../src/analysis/footprint/inspector.js';
import { Scope } from '../../src/analysis/scope.js';
import { typesMayAlias } from '../../src/ir/aliasing.js';
import { lower } from './lowered.js';

test.each([
  ['a[i * m + j] += b[j];', undefined],
  ['a[2 * (i * m + j)] = a[2 * (i * m + j) + 1];', undefined],
  ['double t = b[j]; a[i * m + j] = t * t;', undefined],
  ['a[i * m + j] = a[i * m + j - 1];', 'depend through a'],
  ['a[i * m + j] = a[i * m + j + 1];', 'depend through a'],
  ['a[i] = b[j];', 'depend through a'],
  ['a[i * m + at[j]] += 1;', 'depend through a'],
  ['s += b[j]; a[i * m + j] = s;', /\bs\b/],
  ['if (b[j] < 0) break; a[i * m + j] = 1;', 'can end early'],
])('dependence of the loop over j: %s', (body, reason) => {
  const { root, scope } = Scope.ofLaunch(
    lower(`double s = 0; for (int j = 1; j < m - 1; j++) { ${body} }`),
  );
  const inner = root.body.flatMap((each) => (each.kind === 'block' ? each.body : each));
  const [found] = inner.flatMap((each) =>
    each.kind === 'for' ? [whyNotParallel(each, scope.inside(root))?.illegal ?? 'parallel'] : [],
  );
  expect(found).toMatch(reason ?? /^parallel$/);
});

test.each([
  ['int', 'uint', true],
  ['char', 'double', true],
  ['int', 'float', false],
  ['int', 'long', false],
] as const)('%s and %s may alias: %s', (first, second, expected) => {
  expect(typesMayAlias(first, second, { strictAliasing: true })).toBe(expected);
  expect(typesMayAlias(second, first, { strictAliasing: true })).toBe(expected);
  expect(typesMayAlias(first, second, { strictAliasing: false })).toBe(true);
});

test('a bound that is hoisted past stores must not alias them', () => {
  const unaliased = (body: string) => lower(body).unaliased.map(({ name }) => name);
  expect(unaliased('for (int j = 0; j < at[i]; j++) ((int *)a)[i * m + j] = 0;')).toEqual(['at']);
  expect(unaliased('for (int j = 0; j < at[i]; j++) a[i * m + j] = 0;')).toEqual([]);
});

/** The bytes that the iterations from 10 to 19 touch, when m is 5. */
function footprintOf(body: string) {
  const values: Record<string, number> = { begin: 10, end: 20, m: 5 };
  const found: string[] = [];
  visitSteps(withInspector(lower(body)).inspector, (step) => {
    if (step.kind !== 'touch') return;
    const [low, high] = [step.low, step.high].map((end) =>
      [...end.variables].reduce((known, each) => known.at(each, values[each.name] ?? each), end),
    );
    const isDense = step.dense.kind === 'constant' && step.dense.value;
    const verb = step.writes ? (isDense ? 'fills' : 'writes') : 'reads';
    found.push(`${verb} ${step.memory.name} ${String(low)}..${String(high)}`);
  });
  return found.sort();
}

test.each([
  ['a[i] = b[i - 1] + b[i + 1];', ['fills a 80..160', 'reads b 72..168']],
  ['a[2 * i] = 0;', ['writes a 160..312']],
  ['a[100 - i] = 0;', ['fills a 648..728']],
  ['if (b[i] > 0) a[i] = 0;', ['reads b 80..160', 'writes a 80..160']],
  ['for (int j = 0; j < m; j++) a[i * m + j] = 0;', ['fills a 400..800']],
])('footprint of %s', (body, expected) => {
  expect(footprintOf(body)).toEqual(expected);
});

test('only a subscript that comes from data needs an inspector with loops', () => {
  expect(inspects(withInspector(lower('a[i] = b[at[i]];')).inspector)).toBe(true);
  expect(inspects(withInspector(lower('a[i] = b[i] * at[i];')).inspector)).toBe(false);
});

test('a subscript that the loop itself computes in memory takes its object', () => {
  const loop = lower(
    'for (int j = 1; j < m; j++) at[i * m + j] = at[at[i * m + j - 1]], at[i * m] = j, a[at[i * m]] = b[at[i * m + j]];',
  );
  expect(() => withExactInspector(loop)).toThrow('unknown range');
  const windows = withInspector(loop).objects?.windows ?? [];
  expect(windows.map(({ memory }) => memory.name).sort()).toEqual(['at', 'b']);
});
