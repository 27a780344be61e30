// `memcpy`, `memmove` and `memset`, as loads and stores of the type that their pointers had.

import type { Span } from '../../frontend/source/span.js';
import type { Expression } from '../../frontend/tree/tree.js';
import { alignOf, sizeOf, type CType } from '../../frontend/tree/types.js';
import { binary, constant, convert, forEach, holds, store, when } from '../../ir/build.js';
import type { Body } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import {
  bytesOf,
  integerScalar,
  isFloating,
  newVariable,
  type Scalar,
} from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';
import { lowerScalar } from '../c/expressions.js';
import type { HeapObject } from '../c/heap-objects.js';
import { clearRuns, copyRuns, forEachCell, newBytes, placeAt, pointerValue } from '../c/objects.js';
import { runsOf, type Run } from '../c/representation.js';

export const MEMORY_FUNCTIONS: ReadonlySet<string> = new Set(['memcpy', 'memmove', 'memset']);

const BYTE: Run = { offset: 0, type: 'uchar', isPointer: false, count: 1 };

export function lowerMemoryCall(
  lowering: Lowering,
  name: string,
  [destination, source, size]: readonly [Expression, Expression, Expression],
  span: Span,
): Value {
  const to = lowering.address(lowering.save(lowerScalar(lowering, destination), 'to', true));
  const given = lowering.save(lowerScalar(lowering, source), 'from', name !== 'memset');
  const bytes = lowerSize(lowering, size);
  const types = (name === 'memset' ? [destination] : [destination, source]).map(elementType);
  const { runs, stride, count } = unitOf(types, bytes, span);
  const repeat = (emitOne: (offset: Polynomial) => void, backwards = false): Body =>
    lowering.body(() => {
      const counter = newVariable('element', 'long');
      const at = (position: Polynomial): void =>
        emitOne((backwards ? count.minus(1).minus(position) : position).times(stride));
      if (count.constant === undefined || count.constant > 16n) {
        lowering.emit(
          forEach(
            counter,
            0,
            count,
            lowering.body(() => at(poly(counter))),
          ),
        );
      } else {
        for (let position = 0; position < count.constant; position++) at(poly(position));
      }
    });
  if (name === 'memset') {
    const fill = (offset: Polynomial): void =>
      forEachCell(lowering, runs, (cell, { type }) =>
        lowering.emit(
          store(placeAt(to.plus(offset).plus(cell), type, span), repeatedByte(given, type)),
        ),
      );
    lowering.emit(...repeat(fill));
  } else {
    const from = lowering.address(given);
    const copy = (offset: Polynomial): void =>
      copyRuns(lowering, to.plus(offset), from.plus(offset), runs, span);
    lowering.emit(
      ...(name === 'memcpy'
        ? repeat(copy)
        : when(holds(to, '<=', from), repeat(copy), repeat(copy, true))),
    );
  }
  return pointerValue(to);
}

function lowerSize(lowering: Lowering, size: Expression): Polynomial {
  return lowering.polynomial(lowerScalar(lowering, size), 'bytes').modulo64();
}

/** `malloc` and its kin, for memory that dies with its block. */
export function lowerAllocation(
  lowering: Lowering,
  { pointer, sizes, isCleared }: HeapObject,
  span: Span,
): Value {
  const bytes = sizes.reduce((product, size) => product.times(lowerSize(lowering, size)), poly(1));
  const address = newBytes(lowering, pointer.name, bytes, span);
  if (isCleared) {
    const pointee =
      pointer.type.kind === 'pointer' && sizeOf(pointer.type.target)
        ? pointer.type.target
        : undefined;
    const { runs, stride, count } = unitOf([pointee], bytes, span);
    const counter = newVariable('element', 'long');
    const clear = (): void =>
      clearRuns(lowering, address.plus(poly(counter).times(stride)), runs, span);
    lowering.emit(forEach(counter, 0, count, lowering.body(clear)));
  }
  return pointerValue(address);
}

/** What a pointer pointed to before it became `void *`, arrays taken apart. */
function elementType(pointer: Expression): CType | undefined {
  const isErased = pointer.type.kind === 'pointer' && pointer.type.target.kind === 'void';
  if (isErased && pointer.kind === 'convert') return elementType(pointer.operand);
  let type = pointer.type.kind === 'pointer' ? pointer.type.target : undefined;
  while (type?.kind === 'array') type = type.element;
  return type?.kind === 'void' ? undefined : type;
}

/** The largest unit that both sides are aligned for, and that divides the size. */
function unitOf(
  types: readonly (CType | undefined)[],
  bytes: Polynomial,
  span: Span,
): { runs: Run[]; stride: number; count: Polynomial } {
  const [type] = types;
  const stride = (type && sizeOf(type)) ?? 1;
  const count = bytes.dividedExactly(stride);
  const isAligned = types.every(
    (each) => each && type && (alignOf(each) ?? 0) >= (alignOf(type) ?? 1),
  );
  if (!type || !count || !isAligned) return { runs: [BYTE], stride: 1, count: bytes };
  const runs = runsOf(type, span);
  if (runs.reduce((sum, run) => sum + run.count * bytesOf(run.type), 0) === stride)
    return { runs, stride, count };
  // These functions carry padding along too.
  const word = Math.min(alignOf(type) ?? 1, 8);
  return {
    runs: [{ ...BYTE, type: integerScalar(word, false) ?? 'uchar', count: stride / word }],
    stride,
    count,
  };
}

function repeatedByte(byte: Value, type: Scalar): Value {
  const pattern = binary(
    '*',
    convert('ulong', convert('uchar', byte)),
    constant('ulong', 0x0101_0101_0101_0101n),
  );
  if (!isFloating(type) || (pattern.kind === 'constant' && pattern.value === 0n))
    return convert(type, pattern);
  return {
    kind: 'reinterpret',
    type,
    operand: convert(type === 'float' ? 'uint' : 'ulong', pattern),
  };
}
