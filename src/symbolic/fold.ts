// Arithmetic on constants, exactly as C does it. The caller narrows the result to its type.

export type BinaryOperator = '+' | '-' | '*' | '/' | '%' | '&' | '|' | '^' | '<<' | '>>';
export type Relation = '<' | '<=' | '>' | '>=' | '==' | '!=';

type Numeric = bigint | number;

/** Undefined where C gives no value, so that the fault stays in the program. `width` bounds a shift. */
export function foldBinary(
  operator: BinaryOperator,
  left: Numeric,
  right: Numeric,
  width = 64,
): Numeric | undefined {
  if (typeof left === 'bigint' && typeof right === 'bigint')
    return foldIntegers(operator, left, right, width);
  // A double holds the result of one float operation closely enough to round it correctly.
  const [x, y] = [Number(left), Number(right)];
  if (operator === '+') return x + y;
  if (operator === '-') return x - y;
  if (operator === '*') return x * y;
  return operator === '/' ? x / y : undefined;
}

function foldIntegers(
  operator: BinaryOperator,
  left: bigint,
  right: bigint,
  width: number,
): bigint | undefined {
  const isShiftCount = right >= 0n && right < width;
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
