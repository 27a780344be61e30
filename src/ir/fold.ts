// Arithmetic on constants, exactly as C does it. The caller narrows the result to its type.

import type { BinaryOperator, Relation } from './value.js';

type Numeric = bigint | number;

/** Undefined where C gives no value, so that the fault stays in the program. */
export function foldBinary(
  operator: BinaryOperator,
  left: Numeric,
  right: Numeric,
): Numeric | undefined {
  if (typeof left === 'bigint' && typeof right === 'bigint')
    return foldIntegers(operator, left, right);
  // A double holds the result of one float operation closely enough to round it correctly.
  const [x, y] = [Number(left), Number(right)];
  if (operator === '+') return x + y;
  if (operator === '-') return x - y;
  if (operator === '*') return x * y;
  return operator === '/' ? x / y : undefined;
}

function foldIntegers(operator: BinaryOperator, left: bigint, right: bigint): bigint | undefined {
  const isShiftCount = right >= 0n && right < 64n;
  switch (operator) {
    case '+':
      return left + right;
    case '-':
      return left - right;
    case '*':
      return left * right;
    case '/':
      return right === 0n ? undefined : left / right;
    case '%':
      return right === 0n ? undefined : left % right;
    case '&':
      return left & right;
    case '|':
      return left | right;
    case '^':
      return left ^ right;
    case '<<':
      return isShiftCount ? left << right : undefined;
    case '>>':
      return isShiftCount ? left >> right : undefined;
  }
}

export function foldComparison(operator: Relation, left: Numeric, right: Numeric): boolean {
  switch (operator) {
    case '<':
      return left < right;
    case '<=':
      return left <= right;
    case '>':
      return left > right;
    case '>=':
      return left >= right;
    case '==':
      return left === right;
    case '!=':
      return left !== right;
  }
}
