// The vector form of a copy between each lane's own row and its private array.
//
//   for (t = 0; t < lanes; t++) tile[t] = a[i][j + t];
//
// would gather `lanes` vectors element by element. Instead it loads one vector from each lane's row,
// and transposes that square in registers. Each round deals the even elements of pairs of vectors
// into the upper half and the odd ones into the lower; log2(lanes) rounds make a transposition.

import { load, place, store } from '../../ir/build.js';
import type { DeviceMemory } from '../../ir/memory.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Operand } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable } from '../../symbolic/variable.js';
import type { Gang } from './gang.js';
import { lanes, mostLanes, unrolled, vector } from './lanes.js';

/** The place of the `n`th vector of a square. */
type Square = (n: Operand) => Place;

export function asTransposition({ counter, from, to, body }: For, gang: Gang): Body | undefined {
  const [copy] = body;
  if (body.length !== 1 || copy?.kind !== 'store' || copy.value.kind !== 'load') return undefined;
  if (!from.isZero || to.variable !== lanes) return undefined;
  const size = bytesOf(copy.type);
  const squareAt = (end: Place): Square | undefined => {
    if (!end.offset.linearIn(counter)?.slope.equals(size)) return undefined;
    const at = (step: Operand): Place => ({ ...end, offset: end.offset.at(counter, step) });
    if (!gang.interleaves(end.memory)) {
      return gang.strideOf(end) && ((lane) => gang.inLane(at(0), lane));
    }
    return gang.strideOf(end)?.equals(size) ? (step) => gang.inLane(at(step), 0) : undefined;
  };
  const [source, target] = [squareAt(copy.value), squareAt(copy)];
  if (!source || !target || gang.interleaves(copy.memory) === gang.interleaves(copy.value.memory)) {
    return undefined;
  }
  const most = mostLanes(gang.laneBytes);
  const registers = (name: string): Square => {
    const memory: DeviceMemory = { kind: 'private', name, bytes: poly(most * most * size) };
    return (n) => place(memory, poly(n).times(lanes).times(size), copy.type);
  };
  const [square, dealt] = [registers('square'), registers('dealt')];
  // The base-2 logarithm of 2, 4, 8 or 16.
  const rounds = poly(lanes).div(4).plus(1).min(4);
  return [
    moved(source, square),
    unrolled(newVariable('round', 'long'), rounds, [deal(square, dealt), moved(dealt, square)]),
    moved(square, target),
  ];
}

function moved(source: Square, target: Square): Statement {
  const row = newVariable('row', 'long');
  return unrolled(row, lanes, [stored(target(row), loaded(source(row)))]);
}

function deal(source: Square, target: Square): Statement {
  const [pair, half] = [newVariable('pair', 'long'), poly(lanes).div(2)];
  const both = [0, 1].map((second) => loaded(source(poly(pair).times(2).plus(second))));
  const { type } = source(0);
  return unrolled(pair, half, [
    stored(target(pair), vector('even', type, ...both)),
    stored(target(half.plus(pair)), vector('odd', type, ...both)),
  ]);
}

function loaded(at: Place): Value {
  return { ...load(at), isVector: true };
}

function stored(at: Place, value: Value): Statement {
  return { ...store(at, value), isVector: true };
}
