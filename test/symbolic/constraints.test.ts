// Elimination is checked against enumeration, on every small system of one shape.

import { expect, test } from 'vitest';
import { maybeSolvable, project } from '../../src/symbolic/constraints.js';
import { poly } from '../../src/symbolic/polynomial.js';
import { newVariable } from '../../src/symbolic/variable.js';

const [x, y] = [newVariable('x', 'long'), newVariable('y', 'long')];
const range = (from: number, to: number): number[] =>
  Array.from({ length: to - from + 1 }, (_, at) => from + at);

test('a projection holds exactly the points that have a solution', () => {
  for (const stride of range(1, 4)) {
    for (const width of range(0, 4)) {
      // stride * x <= y <= stride * x + width, for 0 <= x <= 3
      const above = poly(y).minus(poly(x).times(stride));
      const system = [poly(x), poly(3).minus(x), above, poly(width).minus(above)];
      const projected = project(system, [x], false);
      expect(projected === undefined).toBe(width < stride - 1);
      expect(project(system, [x], true)).toBeDefined();
      if (!projected) continue;
      for (const at of range(-2, 20)) {
        const exists = range(0, 3).some((n) => stride * n <= at && at <= stride * n + width);
        const holds = projected.every((each) => (each.at(y, poly(at)).constant ?? -1n) >= 0n);
        expect(holds).toBe(exists);
      }
    }
  }
});

test('a variable without a constant slope cannot be projected out', () => {
  expect(project([poly(x), poly(9).minus(poly(x).times(y))], [x], true)).toBeUndefined();
});

test('a system is solvable only in integers', () => {
  for (const low of range(-6, 6)) {
    for (const high of range(-6, 6)) {
      const system = [
        { constant: -low, coefficients: new Map([['x', 3]]) },
        { constant: high, coefficients: new Map([['x', -3]]) },
      ];
      expect(maybeSolvable(system)).toBe(range(-2, 2).some((n) => low <= 3 * n && 3 * n <= high));
    }
  }
});
