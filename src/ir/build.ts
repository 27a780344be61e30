// Constructors for the kernel IR. They fold constants and drop conversions that do nothing.

import { poly, type Operand, type Polynomial } from '../symbolic/polynomial.js';
import { isFloating, isInteger, wrapTo, type Scalar, type Variable } from '../symbolic/variable.js';
import { foldBinary, foldComparison } from '../symbolic/fold.js';
import type { Memory } from './memory.js';
import type { Assign, Body, For, If, Store } from './statement.js';
import type { BinaryOperator, Constant, Load, Place, Relation, Value, WorkItem } from './value.js';

export function constant(type: Scalar, value: bigint | number): Constant {
  if (isFloating(type)) {
    return {
      kind: 'constant',
      type,
      value: type === 'float' ? Math.fround(Number(value)) : Number(value),
    };
  }
  return {
    kind: 'constant',
    type,
    value: isInteger(type) ? wrapTo(type, BigInt(value)) : BigInt(value),
  };
}

export const TRUE = constant('bool', 1);
export const FALSE = constant('bool', 0);

export function read(variable: Variable): Value {
  return { kind: 'read', type: variable.type, variable };
}

/** A polynomial as a value. It must fit `type`. */
export function index(operand: Operand, type: Scalar = 'long'): Value {
  const value = poly(operand);
  if (value.constant !== undefined) return constant(type, value.constant);
  return value.variable?.type === type
    ? read(value.variable)
    : { kind: 'index', type, index: value };
}

/** The polynomial that a value plainly is: the reverse of `index`. */
export function asIndex(value: Value): Polynomial | undefined {
  if (!isInteger(value.type)) return undefined;
  if (value.kind === 'constant') return poly(value.value);
  if (value.kind === 'read') return value.variable.isVector ? undefined : poly(value.variable);
  return value.kind === 'index' ? value.index : undefined;
}

export function load({ memory, offset, type, span }: Place): Load {
  return { kind: 'load', memory, offset, type, span };
}

export function place(memory: Memory, offset: Operand, type: Scalar): Place {
  return { memory, offset: poly(offset), type };
}

export function binary(operator: BinaryOperator, left: Value, right: Value): Value {
  const { type } = left;
  if (left.kind === 'constant' && right.kind === 'constant') {
    const folded = foldBinary(operator, left.value, right.value);
    if (folded !== undefined) return constant(type, folded);
  }
  return { kind: 'binary', type, operator, left, right };
}

export function negate(operand: Value): Value {
  if (operand.kind === 'constant') return constant(operand.type, -operand.value);
  return { kind: 'unary', type: operand.type, operator: '-', operand };
}

export function compare(operator: Relation, left: Value, right: Value): Value {
  if (left.kind === 'constant' && right.kind === 'constant') {
    return foldComparison(operator, left.value, right.value) ? TRUE : FALSE;
  }
  return { kind: 'comparison', type: 'bool', operator, left, right };
}

/** Compares two polynomials. */
export function holds(left: Operand, operator: Relation, right: Operand): Value {
  const gap = poly(left).minus(right).constant;
  if (gap !== undefined) return foldComparison(operator, gap, 0n) ? TRUE : FALSE;
  return compare(operator, index(left), index(right));
}

const NEGATED = { '<': '>=', '<=': '>', '>': '<=', '>=': '<', '==': '!=', '!=': '==' } as const;

export function not(operand: Value): Value {
  if (operand.kind === 'constant') return operand.value ? FALSE : TRUE;
  if (operand.kind === 'unary' && operand.operator === '!') return operand.operand;
  // With NaN, `!(a < b)` is not `a >= b`.
  if (operand.kind === 'comparison' && !isFloating(operand.left.type)) {
    return { ...operand, operator: NEGATED[operand.operator] };
  }
  return { kind: 'unary', type: 'bool', operator: '!', operand };
}

export function and(...operands: readonly Value[]): Value {
  return operands.reduce((left, right) => logical('&&', left, right), TRUE);
}

export function or(...operands: readonly Value[]): Value {
  return operands.reduce((left, right) => logical('||', left, right), FALSE);
}

export function logical(operator: '&&' | '||', left: Value, right: Value): Value {
  const isNeutral = (operand: Constant): boolean => Boolean(operand.value) === (operator === '&&');
  if (left.kind === 'constant') return isNeutral(left) ? right : left;
  if (right.kind === 'constant') return isNeutral(right) ? left : right;
  return { kind: 'logical', type: 'bool', operator, left, right };
}

export function select(condition: Value, whenTrue: Value, whenFalse: Value): Value {
  if (condition.kind === 'constant') return condition.value ? whenTrue : whenFalse;
  return { kind: 'select', type: whenTrue.type, condition, whenTrue, whenFalse };
}

/** C's conversion. To `bool`, it is a comparison with zero. */
export function convert(type: Scalar, operand: Value): Value {
  if (operand.type === type) return operand;
  if (type === 'bool') {
    if (operand.kind === 'convert' && operand.operand.type === 'bool') return operand.operand;
    return compare('!=', operand, constant(operand.type, 0));
  }
  if (operand.kind === 'constant' && convertsExactly(type, operand.value)) {
    const { value } = operand;
    return constant(type, typeof value === 'number' && isInteger(type) ? Math.trunc(value) : value);
  }
  if (operand.kind === 'convert' && operand.operand.type === 'bool')
    return convert(type, operand.operand);
  return { kind: 'convert', type, operand };
}

/** A large integer would round twice on its way to `float`, and NaN has no integer value. */
function convertsExactly(type: Scalar, value: bigint | number): boolean {
  if (typeof value === 'number') return isFloating(type) || Number.isFinite(value);
  return type !== 'float' || Number.isSafeInteger(Number(value));
}

export function call(name: string, type: Scalar, ...operands: readonly Value[]): Value {
  return { kind: 'call', type, name, operands };
}

export function workItem(query: WorkItem['query'], dimension: 0 | 1 | 2 = 0): Value {
  return { kind: 'workItem', type: 'long', query, dimension };
}

export function assign(variable: Variable, value: Value): Assign {
  return { kind: 'assign', variable, value };
}

export function store({ memory, offset, type, span }: Place, value: Value): Store {
  return { kind: 'store', memory, offset, type, span, value };
}

/** An `if`, or just the branch that a constant condition picks. */
export function when(condition: Value, whenTrue: Body, whenFalse: Body = []): Body {
  if (condition.kind === 'constant') return condition.value ? whenTrue : whenFalse;
  if (whenTrue.length === 0) {
    return whenFalse.length === 0 ? [] : when(not(condition), whenFalse);
  }
  return [{ kind: 'if', condition, whenTrue, whenFalse } satisfies If];
}

export function forEach(counter: Variable, from: Operand, to: Operand, body: Body): For {
  return { kind: 'for', counter, from: poly(from), to: poly(to), body };
}

/** Folds a node again, after its operands have changed. */
export function rebuild(value: Value): Value {
  switch (value.kind) {
    case 'unary':
      if (value.operator === '~') return complement(value.operand);
      return value.operator === '!' ? not(value.operand) : negate(value.operand);
    case 'binary':
      return binary(value.operator, value.left, value.right);
    case 'comparison':
      return compare(value.operator, value.left, value.right);
    case 'logical':
      return logical(value.operator, value.left, value.right);
    case 'select':
      return select(value.condition, value.whenTrue, value.whenFalse);
    case 'convert':
      return convert(value.type, value.operand);
    default:
      return value;
  }
}

export function complement(operand: Value): Value {
  if (operand.kind === 'constant') return constant(operand.type, ~BigInt(operand.value));
  return { kind: 'unary', type: operand.type, operator: '~', operand };
}
