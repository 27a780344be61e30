// Evaluation of constant expressions, by C's rules for each type.
import * as exact from './exact.js';
import type { Expression, ExpressionOf } from './tree.js';
import { sizeOf, type CType, type IntegerType } from './types.js';
import { foldBinary, foldComparison } from '../../symbolic/fold.js';

/** A `bigint` for an integer or a pointer, a `number` for a floating type. */
export type Constant = bigint | number;

export function wrapInteger(value: bigint, type: IntegerType): bigint {
  if (type.name === '_Bool') return value === 0n ? 0n : 1n;
  return type.signed ? BigInt.asIntN(8 * type.size, value) : BigInt.asUintN(8 * type.size, value);
}

export function integerValue(expression: Expression): bigint | undefined {
  const value = expression.type.kind === 'integer' ? constantValue(expression) : undefined;
  return typeof value === 'bigint' ? value : undefined;
}

/** Undefined when not constant, undefined in C, or inexact in a `number`. Variables are never constant. */
export function constantValue(expression: Expression): Constant | undefined {
  switch (expression.kind) {
    case 'integer':
      return expression.value;
    case 'floating':
      return convert(expression.value, expression.type);
    case 'convert':
      return formatOf(expression.operand.type)
        ? narrowed(wideValue(expression.operand), expression.type)
        : convert(constantValue(expression.operand), expression.type);
    case 'unary':
      return convert(unary(expression), expression.type);
    case 'binary':
    case 'compare':
      return convert(binary(expression), expression.type);
    case 'logical': {
      const left = truthValue(expression.left);
      const decided = left === undefined || left === (expression.operator === '||');
      const result = decided ? left : truthValue(expression.right);
      return result === undefined ? undefined : BigInt(result);
    }
    case 'conditional': {
      const condition = truthValue(expression.condition);
      if (condition === undefined) return undefined;
      return constantValue(condition ? expression.then : expression.otherwise);
    }
    case 'address':
    case 'decay':
      return address(expression.operand);
    case 'offset': {
      const pointer = constantValue(expression.pointer);
      const size = expression.type.kind === 'pointer' ? sizeOf(expression.type.target) : undefined;
      if (typeof pointer !== 'bigint' || size === undefined) return undefined;
      const index = integerValue(expression.index);
      if (index === undefined) return undefined;
      return pointer + (expression.operator === '+' ? index : -index) * BigInt(size);
    }
    default:
      return undefined;
  }
}

/** The value of a constant condition. */
export function truthValue(expression: Expression): boolean | undefined {
  const value = formatOf(expression.type) ? wideValue(expression) : constantValue(expression);
  return value === undefined ? undefined : value !== 0n && value !== 0;
}

function formatOf(type: CType): exact.Format | undefined {
  return type.kind === 'floating' ? type.format : undefined;
}

/** A constant of any real type. Operations wider than `double` are rounded in their own format. */
function wideValue(expression: Expression): exact.Exact | undefined {
  const format = formatOf(expression.type);
  if (!format) {
    const value = constantValue(expression);
    return value === undefined ? undefined : exact.exactOf(value);
  }
  const value = unrounded(expression);
  return value === undefined ? undefined : exact.rounded(value, format);
}

function unrounded(expression: Expression): exact.Exact | undefined {
  switch (expression.kind) {
    case 'floating':
      return expression.exact ?? exact.exactOf(expression.value);
    case 'convert':
      return wideValue(expression.operand);
    case 'unary': {
      const operand = wideValue(expression.operand);
      return operand === undefined ? undefined : exact.negated(operand);
    }
    case 'binary': {
      const [a, b] = [wideValue(expression.left), wideValue(expression.right)];
      if (a === undefined || b === undefined) return undefined;
      if (expression.operator === '*') return exact.product(a, b);
      if (expression.operator === '/') return exact.quotient(a, b);
      return exact.sum(a, expression.operator === '-' ? exact.negated(b) : b);
    }
    case 'conditional': {
      const condition = truthValue(expression.condition);
      if (condition === undefined) return undefined;
      return wideValue(condition ? expression.then : expression.otherwise);
    }
    default:
      return undefined;
  }
}

function narrowed(value: exact.Exact | undefined, type: CType): Constant | undefined {
  if (value === undefined || typeof value === 'number') return convert(value, type);
  if (type.kind === 'floating')
    return convert(
      exact.toNumber(value, type.name === 'float' ? exact.SINGLE : exact.DOUBLE),
      type,
    );
  if (type.kind !== 'integer') return undefined;
  const whole = type.name === '_Bool' ? 1n : value.top / value.bottom;
  return wrapInteger(whole, type) === whole ? whole : undefined;
}

/** For the traditional `offsetof`, `&((T *)0)->member`. */
function address(object: Expression): bigint | undefined {
  if (object.kind === 'member') {
    const base = address(object.object);
    return base === undefined ? undefined : base + BigInt(object.field.offset);
  }
  const pointer = object.kind === 'dereference' ? constantValue(object.pointer) : undefined;
  return typeof pointer === 'bigint' ? pointer : undefined;
}

function convert(value: Constant | undefined, type: CType): Constant | undefined {
  if (value === undefined) return undefined;
  if (type.kind === 'pointer') return typeof value === 'bigint' ? value : undefined;
  if (type.kind === 'integer') {
    if (typeof value === 'bigint') return wrapInteger(value, type);
    if (type.name === '_Bool') return BigInt(value !== 0);
    if (!Number.isFinite(value)) return undefined;
    const whole = BigInt(Math.trunc(value));
    return wrapInteger(whole, type) === whole ? whole : undefined;
  }
  if (type.kind !== 'floating') return undefined;
  if (type.name === 'double') return Number(value);
  const roundsTwice = typeof value === 'bigint' && BigInt(Number(value)) !== value;
  return type.name === 'float' && !roundsTwice ? Math.fround(Number(value)) : undefined;
}

function unary({ operator, operand }: ExpressionOf<'unary'>): Constant | undefined {
  const value = constantValue(operand);
  if (value === undefined) return undefined;
  if (operator === '!') return BigInt(value === 0n || value === 0);
  return operator === '-' ? -value : ~value;
}

function binary(expression: ExpressionOf<'binary' | 'compare'>): Constant | undefined {
  if (expression.kind === 'compare' && formatOf(expression.left.type)) {
    const [a, b] = [wideValue(expression.left), wideValue(expression.right)];
    if (a === undefined || b === undefined) return undefined;
    return BigInt(foldComparison(expression.operator, ...exact.comparable(a, b)));
  }
  const left = constantValue(expression.left);
  const right = left === undefined ? undefined : constantValue(expression.right);
  if (left === undefined || right === undefined) return undefined;
  if (expression.kind === 'compare')
    return BigInt(foldComparison(expression.operator, left, right));
  return foldBinary(expression.operator, left, right, 8 * (sizeOf(expression.type) ?? 0));
}
