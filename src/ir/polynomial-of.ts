// Reads integer expressions as polynomials, by C's rules: unsigned arithmetic and narrowing wrap,
// and signed overflow does not happen.

import { Facts } from '../symbolic/facts.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { isInteger, isUnsigned, limitsOf, type IntegerScalar } from '../symbolic/variable.js';
import { asIndex } from './build.js';
import type { Binary, Value } from './value.js';

export interface Reading {
  readonly facts?: Facts;
  /** The polynomial that stands for a plain one, such as a variable's known value. */
  readonly known?: (index: Polynomial) => Polynomial;
  /** A stand-in for a part that is no polynomial. */
  readonly opaque?: ((value: Value) => Polynomial | undefined) | undefined;
}

/** A product of sums grows exponentially when it is multiplied out, and is then better left opaque. */
const MOST_TERMS = 256;

export function polynomialOf(value: Value, reading: Reading = {}): Polynomial | undefined {
  if (!isInteger(value.type)) return undefined;
  return transparent(value, value.type, reading) ?? reading.opaque?.(value);
}

function transparent(value: Value, type: IntegerScalar, reading: Reading): Polynomial | undefined {
  const plain = asIndex(value);
  if (plain) return reading.known?.(plain) ?? plain;
  const modular = (result: Polynomial | undefined): Polynomial | undefined =>
    isUnsigned(type) ? result?.wrap(type) : result;
  switch (value.kind) {
    case 'unary': {
      const negated = polynomialOf(value.operand, reading)?.negated();
      return modular(value.operator === '~' ? negated?.minus(1) : negated);
    }
    case 'convert': {
      const from = value.operand.type;
      const operand = polynomialOf(value.operand, reading);
      return isInteger(from) && contains(type, from) ? operand : operand?.wrap(type);
    }
    case 'binary': {
      const result = arithmetic(value, reading);
      return ['/', '%', '>>', '&'].includes(value.operator) ? result : modular(result);
    }
    case 'select': {
      const { condition, whenTrue, whenFalse } = value;
      // A stand-in would be evaluated whichever arm is chosen.
      const lazily = { ...reading, opaque: undefined };
      const [first, second] = [polynomialOf(whenTrue, lazily), polynomialOf(whenFalse, lazily)];
      return first && second && extremeChosen(condition, first, second, lazily);
    }
    default:
      return undefined;
  }
}

/** `condition ? first : second` as a minimum or a maximum, if the condition compares the two. */
export function extremeChosen(
  condition: Value,
  first: Polynomial,
  second: Polynomial,
  reading: Reading = {},
): Polynomial | undefined {
  if (condition.kind !== 'comparison' || ['==', '!='].includes(condition.operator))
    return undefined;
  const [left, right] = [condition.left, condition.right].map((each) =>
    polynomialOf(each, reading),
  );
  if (!left || !right) return undefined;
  // The first is chosen exactly when `excess >= 0`.
  const gap = condition.operator.startsWith('>') ? left.minus(right) : right.minus(left);
  const excess = condition.operator.length === 1 ? gap.minus(1) : gap;
  const matches = (difference: Polynomial): boolean =>
    excess.equals(difference) || excess.equals(difference.minus(1));
  if (matches(first.minus(second))) return first.max(second);
  if (matches(second.minus(first))) return first.min(second);
  // The outer test of a clamp, `v < 0 ? 0 : min(v, n - 1)`, compares the two if `n` is positive.
  const { facts } = reading;
  if (!facts || (first.isPlain && second.isPlain)) return undefined;
  const [chosen, passed] = [facts.assuming(excess), facts.assuming(excess.negated().minus(1))];
  if (chosen.provesAtMost(second, first) && passed.provesAtMost(first, second))
    return first.max(second);
  return chosen.provesAtMost(first, second) && passed.provesAtMost(second, first)
    ? first.min(second)
    : undefined;
}

function arithmetic(value: Binary, reading: Reading): Polynomial | undefined {
  const { operator } = value;
  if (operator === '|' || operator === '^') return undefined;
  if (operator === '<<' || operator === '>>' || operator === '&') return bitwise(value, reading);
  const left = polynomialOf(value.left, reading);
  const right = left && polynomialOf(value.right, reading);
  if (operator === '*' && right && left.terms.length * right.terms.length > MOST_TERMS)
    return undefined;
  // Polynomials are evaluated as `long`. That suits sums modulo 2^64, but not quotients.
  const isHuge = [left, right].some((each) => each && each.constantTerm > limitsOf('long')[1]);
  if (isHuge && (operator === '/' || operator === '%')) return undefined;
  const method = { '+': 'plus', '-': 'minus', '*': 'times', '/': 'div', '%': 'mod' } as const;
  return right && left[method[operator]](right);
}

function bitwise({ operator, left, right }: Binary, reading: Reading): Polynomial | undefined {
  const lazily = { ...reading, opaque: undefined };
  const amount = polynomialOf(right, lazily)?.constant;
  const operand = polynomialOf(left, lazily);
  if (amount === undefined || amount < 0n || !operand) return undefined;
  if (operator !== '&' && amount > 30n) return undefined;
  // GCC and Clang let a signed shift reach the sign bit.
  if (operator === '<<') {
    return isInteger(left.type) ? operand.times(1n << amount).wrap(left.type) : undefined;
  }
  if (!(reading.facts ?? Facts.none).provesNonNegative(operand)) return undefined;
  if (operator === '>>') return operand.div(1n << amount);
  const isLowBits = (amount & (amount + 1n)) === 0n && amount < 1n << 31n;
  return isLowBits ? operand.mod(poly(amount + 1n)) : undefined;
}

function contains(outer: IntegerScalar, inner: IntegerScalar): boolean {
  const [[outerLow, outerHigh], [innerLow, innerHigh]] = [limitsOf(outer), limitsOf(inner)];
  return outerLow <= innerLow && innerHigh <= outerHigh;
}
