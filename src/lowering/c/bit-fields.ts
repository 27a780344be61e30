// Bit-fields, byte by byte: a wider access could race with a neighbour that is no bit-field.

import type { Span } from '../../frontend/source/span.js';
import type { Field } from '../../frontend/tree/types.js';
import { binary, constant, convert, load, store } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Place, Value } from '../../ir/value.js';
import { UNRESOLVED } from '../normalise/workspace.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { isUnsigned, type Scalar } from '../../symbolic/variable.js';
import type { Lowering } from './context.js';

type Bits = NonNullable<Field['bits']>;

function bytesHolding(address: Polynomial, { offset, width }: Bits, span: Span): Place[] {
  if (offset + width > 64)
    throw new Refusal('unsupported-type', span, 'uses a bit-field that spans nine bytes');
  return Array.from({ length: Math.ceil((offset + width) / 8) }, (_, at) => ({
    memory: UNRESOLVED,
    offset: address.plus(at),
    type: 'uchar',
    span,
  }));
}

function shifted(value: Value, operator: '<<' | '>>', count: number): Value {
  return count === 0 ? value : binary(operator, value, constant(value.type, count));
}

export function readBits(address: Polynomial, bits: Bits, type: Scalar, span: Span): Value {
  const word = bytesHolding(address, bits, span)
    .map((byte, at) => shifted(convert('ulong', load(byte)), '<<', 8 * at))
    .reduce((low, high) => binary('|', low, high));
  const atTop = shifted(word, '<<', 64 - bits.offset - bits.width);
  return convert(
    type,
    shifted(isUnsigned(type) ? atTop : convert('long', atTop), '>>', 64 - bits.width),
  );
}

export function writeBits(
  lowering: Lowering,
  address: Polynomial,
  bits: Bits,
  value: Value,
  span: Span,
): void {
  const word = lowering.save(shifted(convert('ulong', value), '<<', bits.offset), 'bits');
  const mask = ((1n << BigInt(bits.width)) - 1n) << BigInt(bits.offset);
  for (const [at, byte] of bytesHolding(address, bits, span).entries()) {
    const own = (mask >> BigInt(8 * at)) & 0xffn;
    const kept = binary('&', convert('ulong', load(byte)), constant('ulong', ~own));
    const given = binary('&', shifted(word, '>>', 8 * at), constant('ulong', own));
    lowering.emit(store(byte, convert('uchar', binary('|', kept, given))));
  }
}
