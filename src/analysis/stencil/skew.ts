// From the distances of dependences along one axis to the skew of each sweep.
//
//   b[i] = a[i - 1] + a[i + 1];  a[i] = b[i];     The second sweep overwrites what the first reads one
//                                                 place away, so it lags by 1, and each period by 2.

import type { Memory } from '../../ir/memory.js';
import type { Skew } from '../../ir/stencil.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Interval } from './coverage.js';

/** An access of a sweep lies between `low` and `high` places from the sweep's position. */
export interface Reach extends Meeting {
  readonly sweep: number;
  readonly low: Polynomial;
  readonly high: Polynomial;
  /** All the places that it takes along each axis, where they are known. */
  readonly box: readonly (Interval | undefined)[];
}

export interface Meeting {
  readonly memory: Memory;
  readonly writes: boolean;
  /** Accesses that differ by a constant in one of these never meet. */
  readonly across: readonly Polynomial[];
}

export interface Skews {
  readonly ofSweeps: readonly Skew[];
  readonly ofPeriod: Skew;
}

/** An instance of sweep `later` depends on one of sweep `earlier` that is at most this far away. */
interface Distance {
  readonly earlier: number;
  readonly later: number;
  readonly length: Polynomial;
}

/** `areApart` may know of further pairs that never meet. */
export function skewsOf(
  reaches: readonly Reach[],
  sweepCount: number,
  areApart: (first: Reach, second: Reach) => boolean,
): Skews {
  const distinct = withoutRepeats(reaches);
  const pairs = distinct.flatMap((first) =>
    distinct.flatMap((second) =>
      mayConflict(first, second) && !areApart(first, second) ? { first, second } : [],
    ),
  );
  const lags = (lengthOf: (first: Reach, second: Reach) => Polynomial): Polynomial[] =>
    lagsFor(
      pairs.map(({ first, second }) => ({
        earlier: first.sweep,
        later: second.sweep,
        length: lengthOf(first, second),
      })),
      sweepCount,
    );
  const ahead = lags((first, second) => second.high.minus(first.low));
  const behind = lags((first, second) => first.high.minus(second.low));
  const skewAt = (at: number): Skew => ({
    ahead: ahead[at] ?? poly(0),
    behind: behind[at] ?? poly(0),
  });
  return {
    ofSweeps: Array.from({ length: sweepCount }, (_, at) => skewAt(at)),
    ofPeriod: skewAt(sweepCount),
  };
}

function withoutRepeats(reaches: readonly Reach[]): Reach[] {
  const memories = [...new Set(reaches.map(({ memory }) => memory))];
  const keyOf = ({ sweep, memory, writes, low, high, box, across }: Reach): string => {
    const places = [low, high, ...box.flatMap((each) => [each?.low, each?.high])].map(
      (each) => each?.key,
    );
    const others = across.map(({ constant }) => constant);
    return [sweep, memories.indexOf(memory), writes, ...places, ...others].join();
  };
  return [...new Map(reaches.map((each) => [keyOf(each), each])).values()];
}

export function mayConflict(first: Meeting, second: Meeting): boolean {
  if (first.memory !== second.memory || !(first.writes || second.writes)) return false;
  // The last subscript counts bytes, and accesses that start apart may still overlap.
  return first.across.slice(0, -1).every(({ constant }, at) => {
    const other = second.across[at]?.constant;
    return constant === undefined || other === undefined || constant === other;
  });
}

/** The lag of each sweep within a period, and then that of a whole period. */
function lagsFor(distances: readonly Distance[], sweepCount: number): Polynomial[] {
  // A radius that is an input makes every lag a multiple of the longest distance.
  const isConstant = distances.every(({ length }) => length.constant !== undefined);
  const lengths = new Map(distances.map(({ length }) => [length.key, length]));
  for (const [key, { constant }] of lengths) if ((constant ?? 2n) <= 1n) lengths.delete(key);
  const unit = isConstant ? poly(1) : [...lengths.values()].reduce((a, b) => a.max(b), poly(1));
  const unitsIn = ({ length: { constant } }: Distance): number =>
    isConstant ? Number(constant) : Number(constant === undefined || constant > 0n);

  const lags: number[] = [];
  const reached = (each: Distance): number => (lags[each.earlier] ?? 0) + unitsIn(each);
  for (let sweep = 0; sweep < sweepCount; sweep++) {
    const own = distances.filter(({ earlier, later }) => later === sweep && earlier < sweep);
    lags.push(Math.max(0, ...own.map(reached)));
  }
  const period = distances.reduce(
    (most, each) => Math.max(most, reached(each) - (lags[each.later] ?? 0)),
    0,
  );
  return [...lags, period].map((each) => unit.times(each));
}
