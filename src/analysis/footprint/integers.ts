// What can be said of integers that are no polynomials, or no plain ones.

import { asIndex } from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import type { Facts, Range } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { isUnsigned, wrapTo } from '../../symbolic/variable.js';

/** Bounds on an integer operation that is no polynomial. */
export function rangeOfOperation(value: Value, facts: Facts): Range | undefined {
  const upTo = (high: Polynomial | undefined): Range | undefined => high && { low: poly(0), high };
  if (value.kind === 'convert' && value.operand.type === 'bool') return upTo(poly(1));
  if (value.kind === 'call' && /^(clz|popcount)$/.test(value.name)) return upTo(poly(64));
  if (value.kind !== 'binary') return undefined;
  const natural = (operand: Value): Polynomial | undefined =>
    isNatural(operand, facts) ? asIndex(operand) : undefined;
  if (value.operator === '>>') return upTo(natural(value.left));
  if (value.operator !== '&') return undefined;
  const [left, right] = [natural(value.left), natural(value.right)];
  return upTo(left && right ? left.min(right) : (left ?? right));
}

function isNatural(value: Value, facts: Facts): boolean {
  const index = asIndex(value);
  return index !== undefined && (isUnsigned(value.type) || facts.provesNonNegative(index));
}

/** Addresses are taken modulo 2^64, so conversions between 64-bit types do not move them. */
export function asOffset(offset: Polynomial): Polynomial {
  const plain = offset.mapAtoms((atom) =>
    atom.kind === 'wrap' && atom.type.endsWith('long') ? asOffset(atom.operand) : undefined,
  );
  const { constantTerm } = plain;
  return plain.plus(wrapTo('long', constantTerm) - constantTerm);
}
