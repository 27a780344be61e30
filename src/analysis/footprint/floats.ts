// Bounds on a subscript that comes from a clamped or tested floating-point value:
//   if (x > n - 1.5) x = n - 1.5;  k = (int)x;      gives      k <= (int)(n - 1.5)
// Rounding and conversion keep order, so the bound is the same operations on the limit. A NaN fails
// no test here, since a program that makes one a subscript has no defined meaning.

import { and, asIndex, compare, constant, convert, not, select } from '../../ir/build.js';
import { conjunctsOf } from '../../ir/conditions.js';
import { mapOperands, operandsOf } from '../../ir/traverse.js';
import { variablesOf } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Value } from '../../ir/value.js';
import type { Range, Side } from '../../symbolic/facts.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { isFloating } from '../../symbolic/variable.js';
import type { Symbols } from './symbols.js';

const ROUNDINGS = /^(floor|ceil|trunc|round|rint)$/;
const DEEPEST = 8;
/** A limit beyond this bounds nothing, and converting it could overflow. */
const LARGEST = 2 ** 30;

/** For the operand's conversion to an integer, where these conditions hold. */
export function rangeOfConversion(
  operand: Value,
  conditions: readonly Value[],
  symbols: Symbols,
): Range {
  const end = (side: Side): Polynomial | undefined => {
    const limit = limitOf(operand, side, conditions, symbols, 0);
    if (limit?.kind === 'constant')
      return Math.abs(Number(limit.value)) < LARGEST ? asIndex(convert('long', limit)) : undefined;
    if (!limit) return undefined;
    const named = symbols.define('limit', limit);
    const isSmall = and(
      compare('>', named, constant(limit.type, -LARGEST)),
      compare('<', named, constant(limit.type, LARGEST)),
    );
    const unbounded = constant('long', side === 'low' ? -(2n ** 56n) : 2n ** 56n);
    return asIndex(
      symbols.define(`${side}_limit`, select(isSmall, convert('long', named), unbounded)),
    );
  };
  return { low: end('low'), high: end('high') };
}

function further(side: Side, first: Value, second: Value): Value {
  return select(compare(side === 'low' ? '<' : '>', first, second), first, second);
}

/** A value of the same type that the host can compute before the loop. */
function limitOf(
  value: Value,
  side: Side,
  conditions: readonly Value[],
  symbols: Symbols,
  depth: number,
): Value | undefined {
  const isFixed = (each: Value): boolean =>
    symbols.roundsAlike(each) && [...variablesOf(each)].every((part) => symbols.isFixed(part));
  if (isFixed(value)) return value;
  const tested = conditions.flatMap((each) => testedLimits(each, value, side)).find(isFixed);
  if (tested || depth > DEEPEST) return tested;
  const inner = (part: Value, given: readonly Value[] = []): Value | undefined =>
    isFloating(part.type)
      ? limitOf(part, side, [...conditions, ...given], symbols, depth + 1)
      : undefined;
  const both = (first?: Value, second?: Value): Value | undefined =>
    first && second && further(side, first, second);
  const node = symbols.resolve(value);
  if (node.kind === 'select')
    return both(
      inner(node.whenTrue, [node.condition]),
      inner(node.whenFalse, [not(node.condition)]),
    );
  const [first, second] = operandsOf(node);
  if (node.kind === 'call' && /^fm(in|ax)$/.test(node.name) && first && second) {
    const widens = (node.name === 'fmin') === (side === 'low');
    return widens ? both(inner(first), inner(second)) : (inner(first) ?? inner(second));
  }
  const keepsOrder =
    node.kind === 'convert' ||
    (node.kind === 'call' && ROUNDINGS.test(node.name)) ||
    (node.kind === 'binary' && '+-'.includes(node.operator) && second?.kind === 'constant');
  const limit = keepsOrder && first ? inner(first) : undefined;
  return limit && mapOperands(node, (each) => (each === first ? limit : each));
}

/** What a condition compares the value with, on one side. */
function testedLimits(condition: Value, value: Value, side: Side): Value[] {
  return conjunctsOf(condition).flatMap((conjunct) => {
    const isNegated = conjunct.kind === 'unary';
    const test = isNegated ? conjunct.operand : conjunct;
    if (test.kind !== 'comparison' || !/[<>]/.test(test.operator)) return [];
    const sideOfRight = test.operator.startsWith('<') === isNegated ? 'low' : 'high';
    const [own, limit] = side === sideOfRight ? [test.left, test.right] : [test.right, test.left];
    // A float is often compared with a double. Rounding the limit to a float keeps the order.
    const narrow = own.kind === 'convert' && own.type === 'double' ? own.operand : own;
    return [own, narrow].some((each) => keyOf(each) === keyOf(value))
      ? convert(value.type, limit)
      : [];
  });
}
