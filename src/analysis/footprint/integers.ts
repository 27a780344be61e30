// Reads integer operations as polynomials, or failing that bounds their results.

import { asIndex } from '../../ir/build.js';
import { inequalitiesOf } from '../../ir/conditions.js';
import type { Binary, Call, Select, Value } from '../../ir/value.js';
import type { Facts, Range } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { isInteger, isUnsigned, limitsOf, wrapTo } from '../../symbolic/variable.js';

/** The polynomial that an operation on polynomials computes, if it is one. */
export function polynomialOf(value: Value, facts: Facts): Polynomial | undefined {
  const { type } = value;
  if (!isInteger(type)) return undefined;
  const inType = (exact: Polynomial | undefined): Polynomial | undefined =>
    isUnsigned(type) ? exact?.wrap(type) : exact;
  switch (value.kind) {
    case 'convert': {
      const { operand } = value;
      if (!isInteger(operand.type)) return undefined;
      const [[low, high], [least, greatest]] = [limitsOf(operand.type), limitsOf(type)];
      return low >= least && high <= greatest ? asIndex(operand) : asIndex(operand)?.wrap(type);
    }
    case 'unary': {
      const negated = asIndex(value.operand)?.negated();
      return inType(value.operator === '~' ? negated?.minus(1) : negated);
    }
    case 'binary': {
      const exact = binaryPolynomial(value, facts);
      if (value.operator === '<<') return exact?.wrap(type);
      return '+-*'.includes(value.operator) ? inType(exact) : exact;
    }
    case 'select':
      return extremeOf(value);
    case 'call':
      return callPolynomial(value);
    default:
      return asIndex(value);
  }
}

function binaryPolynomial(value: Binary, facts: Facts): Polynomial | undefined {
  const [left, right] = [asIndex(value.left), asIndex(value.right)];
  if (!left || !right) return undefined;
  const count = right.constant;
  const power = count !== undefined && count >= 0n && count < 64n ? 1n << count : undefined;
  switch (value.operator) {
    case '+':
      return left.plus(right);
    case '-':
      return left.minus(right);
    case '*':
      return left.times(right);
    case '/':
      return left.div(right);
    case '%':
      return left.mod(right);
    case '<<':
      return power ? left.times(power) : undefined;
    case '>>':
      return power && isNatural(value.left, facts) ? left.div(power) : undefined;
    default:
      return undefined;
  }
}

function callPolynomial({ name, operands }: Call): Polynomial | undefined {
  const [first, second] = operands.map(asIndex);
  if (name === 'abs') return first?.max(first.negated());
  return (name === 'min' || name === 'max') && second ? first?.[name](second) : undefined;
}

/** `a < b ? a : b` is a minimum, however the comparison is written. */
function extremeOf({ condition, whenTrue, whenFalse }: Select): Polynomial | undefined {
  const [first, second] = [asIndex(whenTrue), asIndex(whenFalse)];
  const [claim, another] = inequalitiesOf(condition) ?? [];
  if (!first || !second || !claim || another) return undefined;
  const isStep = (gap: Polynomial): boolean => gap.constant === 0n || gap.constant === 1n;
  if (isStep(second.minus(first).minus(claim))) return first.min(second);
  return isStep(first.minus(second).minus(claim)) ? first.max(second) : undefined;
}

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
