// Choices between integers as minima and maxima.
import { expect, test } from 'vitest';
import { holds, index, select } from '../../src/ir/build.js';
import { polynomialOf } from '../../src/ir/polynomial-of.js';
import { Facts } from '../../src/symbolic/facts.js';
import { poly } from '../../src/symbolic/polynomial.js';
import { newVariable } from '../../src/symbolic/variable.js';

test('a clamp is a maximum of a minimum only where its range is not empty', () => {
  const [n, v] = [newVariable('n', 'int'), newVariable('v', 'int')];
  const last = poly(n).minus(1);
  const clamp = select(
    holds(v, '<', 0),
    index(0),
    select(holds(v, '>=', n), index(last), index(v)),
  );
  expect(polynomialOf(clamp)).toBeUndefined();
  expect(polynomialOf(clamp, { facts: Facts.none.assuming(last) })?.key).toBe(
    last.min(v).max(0).key,
  );
});
