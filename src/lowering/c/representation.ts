// How C types appear in the kernel IR: as one scalar, or as the scalar cells of an object.

import type { Span } from '../../frontend/source/span.js';
import { alignOf, describeType, sizeOf, type CType } from '../../frontend/tree/types.js';
import { Refusal } from '../../ir/refusal.js';
import { spend } from '../../symbolic/budget.js';
import { integerScalar, type Scalar } from '../../symbolic/variable.js';

export function scalarFor(type: CType): Scalar | undefined {
  const isShortPointer = type.kind === 'pointer' && type.size !== 8;
  return type.atomic || isShortPointer ? undefined : storedScalar(type);
}

/** The scalar with the same bytes, even if no kernel may compute with the type. */
export function storedScalar(type: CType): Scalar | undefined {
  if (type.kind === 'integer') return integerScalar(type.size, type.signed);
  if (type.kind === 'pointer') return integerScalar(type.size, true);
  const isIeee = type.kind === 'floating' && (type.name === 'float' || type.name === 'double');
  return isIeee ? type.name : undefined;
}

export function scalarOf(type: CType, span: Span): Scalar {
  const scalar = scalarFor(type);
  if (!scalar) throw unsupportedType(type, span);
  return scalar;
}

export function unsupportedType(type: CType, span: Span): Refusal {
  const name = `${type.atomic ? '_Atomic ' : ''}${describeType({ ...type, const: false, volatile: false })}`;
  return new Refusal(
    'unsupported-type',
    span,
    `uses the type \`${name}\`, which devices do not have`,
  );
}

export function isBoolean(type: CType): boolean {
  return type.kind === 'integer' && type.name === '_Bool';
}

/** `count` adjacent scalars of one type. */
export interface Run {
  readonly offset: number;
  readonly type: Scalar;
  readonly isPointer: boolean;
  readonly count: number;
}

/** The bytes of an object that hold its value, padding left out. */
export function runsOf(type: CType, span: Span, offset = 0): Run[] {
  spend(4);
  const size = sizeOf(type);
  if (size === undefined) throw unsupportedType(type, span);
  if (type.kind === 'complex') {
    return [{ offset, type: scalarOf(type.element, span), isPointer: false, count: 2 }];
  }
  if (type.kind === 'array') {
    const [length, stride] = [Number(type.length), sizeOf(type.element) ?? 0];
    const [only, ...others] = runsOf(type.element, span, offset);
    if (only && others.length === 0 && type.element.kind !== 'record') {
      return [{ ...only, count: only.count * length }];
    }
    if (length > 64) return rawWords(type, size, offset);
    return Array.from({ length }, (_, at) =>
      runsOf(type.element, span, offset + at * stride),
    ).flat();
  }
  if (type.kind !== 'record') {
    return [{ offset, type: scalarOf(type, span), isPointer: type.kind === 'pointer', count: 1 }];
  }
  const { keyword, layout } = type.record;
  if (
    !layout ||
    keyword === 'union' ||
    layout.packed ||
    layout.fields.some((field) => field.bits)
  ) {
    return rawWords(type, size, offset);
  }
  return layout.fields
    .filter((field) => sizeOf(field.type))
    .flatMap((field) => runsOf(field.type, span, offset + field.offset));
}

function rawWords(type: CType, size: number, offset: number): Run[] {
  const bytes = Math.min(alignOf(type) ?? 1, 8);
  return [
    { offset, type: integerScalar(bytes, false) ?? 'uchar', isPointer: false, count: size / bytes },
  ];
}
