// C's implicit conversions (C17 6.3), each made a node of the tree.
import { Unparsable } from './parser.js';
import type { Expression } from '../tree/tree.js';
import {
  describeType,
  isArithmetic,
  sameType,
  type ArithmeticType,
  type CType,
  type FloatingType,
  type IntegerType,
  type PointerType,
  type Qualifiers,
} from '../tree/types.js';
import type { Target } from '../tree/unit.js';

export const VOID: CType = { kind: 'void' };

export function pointerTo(type: CType, target: Target): PointerType {
  return { kind: 'pointer', target: type, size: target.pointerSize };
}

export function qualifiersOf(type: CType): Qualifiers {
  if (type.kind === 'array') return qualifiersOf(type.element);
  return {
    ...(type.const && { const: true }),
    ...(type.volatile && { volatile: true }),
    ...(type.restrict && { restrict: true }),
    ...(type.atomic && { atomic: true }),
  };
}

export function qualified(type: CType, qualifiers: Qualifiers): CType {
  if (Object.keys(qualifiers).length === 0) return type;
  return type.kind === 'array'
    ? { ...type, element: qualified(type.element, qualifiers) }
    : { ...type, ...qualifiers };
}

export function unqualified<Type extends CType>(type: Type): Type {
  if (!(type.const || type.volatile || type.restrict || type.atomic || type.aligned)) return type;
  const entries = Object.entries(type).filter(
    ([key]) => !['const', 'volatile', 'restrict', 'atomic', 'aligned'].includes(key),
  );
  return Object.fromEntries(entries) as Type;
}

/** An expression where a value is needed: arrays and functions become pointers. */
export function decayed(operand: Expression, target: Target): Expression {
  const { type, span } = operand;
  if (type.kind !== 'array' && type.kind !== 'function') return operand;
  const pointer = pointerTo(type.kind === 'array' ? type.element : type, target);
  return { kind: 'decay', operand, type: pointer, span };
}

/** The conversion of assignment, arguments and `return`. */
export function converted(operand: Expression, type: CType, target: Target): Expression {
  const value = decayed(operand, target);
  if (sameType(value.type, type) || value.kind === 'unparsed') return value;
  if (value.type.kind === 'opaque' && type.kind === 'opaque') return value;
  return {
    kind: 'convert',
    operand: value,
    explicit: false,
    type: unqualified(type),
    span: value.span,
  };
}

export function unsupportedOperand({ type }: Expression): never {
  throw new Unparsable(`an operation on \`${describeType(type)}\``);
}

function promotedType(operand: Expression, target: Target): ArithmeticType {
  const { type } = operand;
  if (!isArithmetic(type)) unsupportedOperand(operand);
  if (type.kind !== 'integer') return unqualified(type);
  const { int } = target.integers;
  const place = operand.kind === 'assign' || operand.kind === 'update' ? operand.target : operand;
  const width = (place.kind === 'member' ? place.field.bits?.width : undefined) ?? 8 * type.size;
  if (width < 8 * int.size) return int;
  if (width === 8 * int.size && width < 8 * type.size) {
    return type.signed ? int : target.integers['unsigned int'];
  }
  if (width < 8 * type.size && target.compiler === 'gcc') {
    throw new Unparsable('arithmetic in the width of a bit-field that is wider than `int`');
  }
  return unqualified(type);
}

export function promoted(operand: Expression, target: Target): Expression {
  return converted(operand, promotedType(operand, target), target);
}

/** An argument that no prototype covers. */
export function promotedArgument(operand: Expression, target: Target): Expression {
  const { type } = operand;
  if (type.kind === 'integer') return promoted(operand, target);
  return type.kind === 'floating' && type.name === 'float'
    ? converted(operand, target.floats.double, target)
    : decayed(operand, target);
}

const RANKS = ['int', 'long', 'long long', '__int128'] as const;
const PRECISIONS = ['_Float16', 'float', 'double', 'long double', '_Float128'];

function commonInteger(a: IntegerType, b: IntegerType, target: Target): IntegerType {
  const rank = ({ name }: IntegerType): number =>
    RANKS.findIndex((ranked) => name === ranked || name === `unsigned ${ranked}`);
  const [high, low] = rank(a) >= rank(b) ? [a, b] : [b, a];
  if (!high.signed || low.signed || high.size > low.size) return high;
  return target.integers[`unsigned ${RANKS[rank(high)] ?? 'int'}`];
}

function realType(type: ArithmeticType): IntegerType | FloatingType {
  return type.kind === 'complex' ? type.element : type;
}

/** The usual arithmetic conversions. */
export function commonType(left: Expression, right: Expression, target: Target): ArithmeticType {
  const [first, second] = [promotedType(left, target), promotedType(right, target)];
  const [a, b] = [realType(first), realType(second)];
  if (a.kind === 'integer' && b.kind === 'integer') return commonInteger(a, b, target);
  const wider = PRECISIONS.indexOf(a.name) >= PRECISIONS.indexOf(b.name) ? a : b;
  const complex = first.kind === 'complex' || second.kind === 'complex';
  return complex && wider.kind === 'floating' ? { kind: 'complex', element: wider } : wider;
}

/** Whether two types are compatible (C17 6.2.7), which takes the qualifiers of targets into account. */
export function compatible(a: CType, b: CType): boolean {
  if (!sameType(a, b)) return false;
  if (a.kind === 'array' && b.kind === 'array') return compatible(a.element, b.element);
  const sameQualifiers = (['const', 'volatile', 'restrict', 'atomic'] as const).every(
    (qualifier) => !a[qualifier] === !b[qualifier],
  );
  return (
    sameQualifiers &&
    (a.kind !== 'pointer' || b.kind !== 'pointer' || compatible(a.target, b.target))
  );
}
