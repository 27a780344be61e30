// Constant bounds on integers: enough to choose the type in which each operation is printed.

import { limitsOf, type IntegerScalar } from '../../symbolic/variable.js';

/** Both ends are included. */
export type Interval = readonly [bigint, bigint];

export function fits(interval: Interval, type: IntegerScalar): boolean {
  const limits = limitsOf(type);
  return interval[0] >= limits[0] && interval[1] <= limits[1];
}

/** What is left of an interval for a value that is known to fit `type`. */
export function within([low, high]: Interval, type: IntegerScalar): Interval {
  const [least, greatest] = limitsOf(type);
  const cut: Interval = [larger(low, least), smaller(high, greatest)];
  return cut[0] <= cut[1] ? cut : [least, greatest];
}

export function combine(
  [a, b]: Interval,
  operator: '+' | '-' | '*' | 'div' | 'mod' | 'min' | 'max',
  [c, d]: Interval,
): Interval {
  switch (operator) {
    case '+':
      return [a + c, b + d];
    case '-':
      return [a - d, b - c];
    case '*':
      return c === d && c >= 0n ? [a * c, b * c] : hull([a * c, a * d, b * c, b * d]);
    case 'div':
      if (c > 0n) return hull([a / c, a / d, b / c, b / d]);
      return hull(c === 0n ? [0n, a, b] : [a, b, -a, -b]);
    case 'mod': {
      const greatest = larger(larger(d, -c) - 1n, 0n);
      return [larger(smaller(a, 0n), -greatest), smaller(larger(b, 0n), greatest)];
    }
    case 'min':
      return [smaller(a, c), smaller(b, d)];
    case 'max':
      return [larger(a, c), larger(b, d)];
  }
}

function hull(values: readonly bigint[]): Interval {
  return [values.reduce(smaller), values.reduce(larger)];
}

function smaller(left: bigint, right: bigint): bigint {
  return left < right ? left : right;
}

function larger(left: bigint, right: bigint): bigint {
  return left > right ? left : right;
}
