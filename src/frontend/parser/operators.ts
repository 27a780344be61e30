// The typing rules of C's operators (C17 6.5). Each function builds one typed node.
import { constantValue } from '../tree/constant.js';
import {
  commonType,
  converted,
  decayed,
  pointerTo,
  promoted,
  promotedArgument,
  qualified,
  qualifiersOf,
  unqualified,
  unsupportedOperand,
  VOID,
} from './conversions.js';
import { Unparsable } from './parser.js';
import type { Span } from '../source/span.js';
import type { ArithmeticOperator, ComparisonOperator, Expression } from '../tree/tree.js';
import { isArithmetic, sameType, type CType, type Field, type IntegerType } from '../tree/types.js';
import type { Target } from '../tree/unit.js';

export function integer(value: bigint | number, type: IntegerType, span: Span): Expression {
  return { kind: 'integer', value: BigInt(value), type, span };
}

export function unparsed(description: string, span: Span): Expression {
  return { kind: 'unparsed', description, type: { kind: 'opaque', description }, span };
}

/** An operand that is tested against zero. */
export function scalar(operand: Expression, target: Target): Expression {
  const value = decayed(operand, target);
  return isArithmetic(value.type) || value.type.kind === 'pointer'
    ? value
    : unsupportedOperand(value);
}

export function dereference(operand: Expression, span: Span, target: Target): Expression {
  const pointer = decayed(operand, target);
  if (pointer.type.kind !== 'pointer') unsupportedOperand(pointer);
  return { kind: 'dereference', pointer, type: pointer.type.target, span };
}

/** The fields that lead to member `name`, through anonymous structs and unions. */
export function pathToMember(type: CType, name: string): Field[] | undefined {
  for (const field of (type.kind === 'record' ? type.record.layout?.fields : undefined) ?? []) {
    const rest = field.name === undefined ? pathToMember(field.type, name) : undefined;
    if (rest || field.name === name) return [field, ...(rest ?? [])];
  }
  return undefined;
}

export function member(record: Expression, name: string, span: Span): Expression {
  const path = pathToMember(record.type, name) ?? unsupportedOperand(record);
  return path.reduce<Expression>((object, field) => {
    const type = qualified(field.type, qualifiersOf(object.type));
    return { kind: 'member', object, field, type, span };
  }, record);
}

export function unary(
  operator: string,
  operand: Expression,
  span: Span,
  target: Target,
): Expression {
  switch (operator) {
    case '*':
      return dereference(operand, span, target);
    case '&':
      return { kind: 'address', operand, type: pointerTo(operand.type, target), span };
    case '!':
      return {
        kind: 'unary',
        operator,
        operand: scalar(operand, target),
        type: target.integers.int,
        span,
      };
    case '-':
    case '~': {
      const value = promoted(operand, target);
      return { kind: 'unary', operator, operand: value, type: unqualified(value.type), span };
    }
    default:
      return { ...promoted(operand, target), span };
  }
}

export function part(
  which: 'real' | 'imaginary',
  operand: Expression,
  span: Span,
  target: Target,
): Expression {
  const { type } = operand;
  if (type.kind === 'complex')
    return { kind: 'part', part: which, operand, type: type.element, span };
  if (which === 'real') return { ...operand, span };
  const zero = converted(integer(0, target.integers.int, span), type, target);
  return comma(operand, zero, span, target);
}

export function cast(operand: Expression, type: CType, span: Span, target: Target): Expression {
  const value = decayed(operand, target);
  if (type.kind === 'record' && !sameType(type, value.type))
    throw new Unparsable('a cast to a union');
  return { kind: 'convert', operand: value, explicit: true, type: unqualified(type), span };
}

/** The type of an arithmetic operation, and its right operand converted for it. */
function operation(
  operator: ArithmeticOperator,
  left: Expression,
  right: Expression,
  target: Target,
): { type: CType; value: Expression } {
  if (operator === '<<' || operator === '>>') {
    return { type: unqualified(promoted(left, target).type), value: promoted(right, target) };
  }
  const type = commonType(left, right, target);
  return { type, value: operandOf(right, type, target) };
}

/** A real operand stays real beside a complex one, which matters for infinities and signed zeros. */
function operandOf(operand: Expression, type: CType, target: Target): Expression {
  const staysReal = type.kind === 'complex' && operand.type.kind !== 'complex';
  return converted(operand, staysReal ? type.element : type, target);
}

export function arithmetic(
  operator: ArithmeticOperator,
  first: Expression,
  second: Expression,
  span: Span,
  target: Target,
): Expression {
  const [left, right] = [decayed(first, target), decayed(second, target)];
  if (left.type.kind === 'pointer' && right.type.kind === 'pointer') {
    return { kind: 'difference', left, right, type: target.ptrdiffType, span };
  }
  const [pointer, index] = right.type.kind === 'pointer' ? [right, left] : [left, right];
  if (pointer.type.kind === 'pointer' && (operator === '+' || operator === '-')) {
    if (index.type.kind !== 'integer') unsupportedOperand(index);
    return { kind: 'offset', operator, pointer, index, type: unqualified(pointer.type), span };
  }
  const { type, value } = operation(operator, left, right, target);
  return {
    kind: 'binary',
    operator,
    left: operandOf(left, type, target),
    right: value,
    type,
    span,
  };
}

export function comparison(
  operator: ComparisonOperator,
  first: Expression,
  second: Expression,
  span: Span,
  target: Target,
): Expression {
  const [a, b] = [decayed(first, target), decayed(second, target)];
  const type = [a.type, b.type].find(({ kind }) => kind === 'pointer') ?? commonType(a, b, target);
  const [left, right] = [converted(a, type, target), converted(b, type, target)];
  return { kind: 'compare', operator, left, right, type: target.integers.int, span };
}

export function assignment(
  place: Expression,
  source: Expression,
  span: Span,
  target: Target,
): Expression {
  const type = unqualified(place.type);
  return { kind: 'assign', target: place, value: converted(source, type, target), type, span };
}

export function update(
  operator: ArithmeticOperator,
  place: Expression,
  operand: Expression,
  postfix: boolean,
  span: Span,
  target: Target,
): Expression {
  const type = unqualified(place.type);
  const { type: operationType, value } =
    type.kind === 'pointer'
      ? { type, value: operand }
      : operation(operator, place, operand, target);
  return { kind: 'update', operator, target: place, value, operationType, postfix, type, span };
}

export function comma(
  left: Expression,
  second: Expression,
  span: Span,
  target: Target,
): Expression {
  const right = decayed(second, target);
  return { kind: 'comma', left: decayed(left, target), right, type: unqualified(right.type), span };
}

function isNullPointer(value: Expression): boolean {
  const { type } = value;
  const candidate = type.kind === 'pointer' ? type.target.kind === 'void' : type.kind === 'integer';
  return candidate && constantValue(value) === 0n;
}

function conditionalType(a: Expression, b: Expression, target: Target): CType {
  if (isArithmetic(a.type) && isArithmetic(b.type)) return commonType(a, b, target);
  if (a.type.kind === 'void' || b.type.kind === 'void') return VOID;
  if (a.type.kind !== 'pointer') return unqualified(b.type);
  if (b.type.kind !== 'pointer' || isNullPointer(b)) return unqualified(a.type);
  if (isNullPointer(a)) return unqualified(b.type);
  const [first, second] = [a.type.target, b.type.target];
  const qualifiers = { ...qualifiersOf(first), ...qualifiersOf(second) };
  return pointerTo(qualified(sameType(first, second) ? first : VOID, qualifiers), target);
}

export function conditional(
  test: Expression,
  first: Expression,
  second: Expression,
  span: Span,
  target: Target,
): Expression {
  const type = conditionalType(decayed(first, target), decayed(second, target), target);
  const [then, otherwise] = [converted(first, type, target), converted(second, type, target)];
  return { kind: 'conditional', condition: scalar(test, target), then, otherwise, type, span };
}

export function call(
  designator: Expression,
  given: readonly Expression[],
  span: Span,
  target: Target,
): Expression {
  const callee = designator.kind === 'function' ? designator : decayed(designator, target);
  const type = callee.type.kind === 'pointer' ? callee.type.target : callee.type;
  if (type.kind !== 'function') unsupportedOperand(callee);
  const values = given.map((value, position) => {
    const parameter = type.parameters?.[position];
    return parameter ? converted(value, parameter, target) : promotedArgument(value, target);
  });
  return { kind: 'call', callee, arguments: values, type: unqualified(type.result), span };
}
