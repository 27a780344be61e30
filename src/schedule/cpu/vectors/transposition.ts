// The vector form of a copy between each lane's own row and its private array.
//
//   for (t = 0; t < count; t++) tile[t] = a[i][j + t];
//
// would gather `count` vectors element by element. But the lanes' rows form a matrix, and the private
// array holds its transpose, so the whole loop is one transposition, which is done in registers.

import { index, load, store } from '../../../ir/build.js';
import type { Body, For, Statement, Store } from '../../../ir/statement.js';
import type { Load, Place, Value } from '../../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../../symbolic/polynomial.js';
import { bytesOf } from '../../../symbolic/variable.js';
import { extentOf, type Span } from '../../loops/band.js';
import { tripsOf } from '../../kernels/mapping.js';
import type { Gang } from './gang.js';
import { lanes, vector } from './lanes.js';

/** Shorter copies are quicker as gathers. */
const LEAST_TRIPS = 8n;

/** The one statement of a loop that copies a run of elements into a private array, or out of one. */
export function rowCopyOf(loop: Statement): (Store & { readonly value: Load }) | undefined {
  const [copy, other] = loop.kind === 'for' ? loop.body : [];
  if (loop.kind !== 'for' || other || copy?.kind !== 'store') return undefined;
  const { value } = copy;
  if (value.kind !== 'load' || (tripsOf(loop).constant ?? LEAST_TRIPS) < LEAST_TRIPS)
    return undefined;
  const isRun = ({ offset, type }: Place): boolean =>
    offset.linearIn(loop.counter)?.slope.equals(bytesOf(type)) ?? false;
  const crosses = (copy.memory.kind === 'private') !== (value.memory.kind === 'private');
  return crosses && isRun(copy) && isRun(value) ? { ...copy, value } : undefined;
}

export function asTransposition(loop: For, gang: Gang): Body | undefined {
  const copy = rowCopyOf(loop);
  if (!copy) return undefined;
  const isInward = copy.memory.kind === 'private';
  const [array, row] = isInward ? [copy, copy.value] : [copy.value, copy];
  const size = bytesOf(copy.type);
  const rowStride = gang.strideOf(row);
  const isTurned = gang.interleaves(array.memory) && gang.strideOf(array)?.equals(size);
  if (!isTurned || !rowStride || rowStride.isZero || rowStride.equals(size)) return undefined;
  if (rowStride.mentions(loop.counter)) return undefined;
  const corner = (place: Place): Place =>
    gang.inLane({ ...place, offset: place.offset.at(loop.counter, loop.from) }, 0);
  const [count, arrayStride] = [tripsOf(loop), poly(lanes).times(size)];
  const shape = isInward
    ? [lanes, count, rowStride, arrayStride]
    : [count, lanes, arrayStride, rowStride];
  return [transposition(corner(copy), corner(copy.value), shape)];
}

/** Fills a block, whose rows and columns these loops count, from a source that lies the other way. */
export function transposedCopy(
  target: Place,
  source: Value,
  [down, across]: readonly [Span, Span],
): Body | undefined {
  if (source.kind !== 'load' || source.memory.kind === 'indirect') return undefined;
  const strideOf = ({ offset }: Place, { counter }: Span): Polynomial | undefined => {
    const slope = offset.linearIn(counter)?.slope;
    return slope?.mentions(down.counter) || slope?.mentions(across.counter) ? undefined : slope;
  };
  const [sourceStride, targetStride] = [strideOf(source, across), strideOf(target, down)];
  const size = bytesOf(source.type);
  if (!sourceStride || !targetStride || !strideOf(source, down)?.equals(size)) return undefined;
  if (sourceStride.equals(size) || sourceStride.isZero) return undefined;
  const corner = (place: Place): Place => ({
    ...place,
    offset: place.offset.at(down.counter, down.from).at(across.counter, across.from),
  });
  const shape = [extentOf(across), extentOf(down), sourceStride, targetStride];
  return [transposition(corner(target), corner(source), shape)];
}

function transposition(target: Place, source: Place, shape: readonly Operand[]): Store {
  const corner = { ...load(source), isVector: true };
  const turned = vector('transpose', source.type, corner, ...shape.map((each) => index(each)));
  return { ...store(target, turned), isVector: true };
}
