// When lanes work on different rows, each of their accesses is a gather. Two rewrites turn the rows
// on their side, into private arrays, in which lanes are neighbours. With `i` across the lanes:
//
//   for (c) for (d) use(p[i][d]);     becomes   for (d) row[d] = p[i][d];  for (c) for (d) use(row[d]);
//
//   for (j) x[i][j] += x[i][j - 1];   becomes   for (each tile of j) {
//                                                 tile[-1] = x[i][j - 1];  for (t) tile[t] = x[i][j + t];
//                                                 for (t) tile[t] += tile[t - 1];
//                                                 for (t) x[i][j + t] = tile[t];
//                                               }
//
// transposition.ts does the copies of tiles in registers. Only accesses that every step makes move.

import { certainAccesses, samePlace } from '../../analysis/speculation.js';
import { forEach, holds, load, place, store, when } from '../../ir/build.js';
import type { DeviceMemory, Memory } from '../../ir/memory.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { someStatement } from '../../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  mapPlaces,
  memoriesWritten,
  substitute,
  variablesWritten,
} from '../../ir/uses.js';
import type { Access } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';
import { Divergence, type Iterations } from './vectors/divergence.js';
import { dotProductOf } from '../../analysis/dot-products.js';
import { nodesIn } from './choose.js';
import { mostLanes, type LaneBytes } from './vectors/lanes.js';
import { rowCopyOf } from './vectors/transposition.js';

/** The most elements between the first and the last that one step takes from a row. */
const WIDEST_WINDOW = 4n;
/** Beyond these, tiles would not stay in the first cache anyway. */
const MOST_TILES = 8;
/** Each step of a whole tile is written out, if it is no longer than this. */
const MOST_UNROLLED_NODES = 8;
/** A tile is this many times as long as a vector is wide. */
const SQUARES_PER_TILE = 2;

/** The accesses of a loop that walk along one row. `main` is the store, if there is one. */
interface Walk {
  readonly main: Place;
  readonly members: readonly Access[];
  readonly isForward: boolean;
}

export function withRowsTurned(
  iterations: Iterations,
  isInput: (variable: Variable) => boolean,
  laneBytes: LaneBytes,
): Iterations {
  if (!iterations.body.some(({ kind }) => kind === 'for' || kind === 'if')) return iterations;
  const turner = new Turner(iterations, isInput, laneBytes);
  return { ...iterations, body: turner.body(iterations.body), own: turner.own };
}

class Turner {
  readonly own: Set<Memory>;
  private readonly divergence: Divergence;

  constructor(
    iterations: Iterations,
    private readonly isInput: (variable: Variable) => boolean,
    private readonly laneBytes: LaneBytes,
  ) {
    this.own = new Set(iterations.own);
    this.divergence = new Divergence(iterations);
  }

  /** Looks only at code that all lanes run. */
  body(body: Body): Body {
    return body.flatMap((each): Body => {
      if (each.kind === 'if' && !this.divergence.varies(each.condition)) {
        return [
          { ...each, whenTrue: this.body(each.whenTrue), whenFalse: this.body(each.whenFalse) },
        ];
      }
      if (!this.isPlainLoop(each) || rowCopyOf(each) || dotProductOf(each)) return [each];
      const isInnermost = !someStatement(
        each.body,
        (inner) => inner.kind === 'for' && !dotProductOf(inner),
      );
      if (isInnermost) return this.inTiles(each);
      const { staging, loop } = this.staged(each);
      return [
        ...when(holds(each.from, '<', each.to), staging),
        { ...loop, body: this.body(loop.body) },
      ];
    });
  }

  private isPlainLoop(loop: Statement): loop is For {
    return (
      loop.kind === 'for' &&
      ![loop.from, loop.to].some((bound) => this.divergence.indexVaries(bound)) &&
      exitsOf(loop.body).size === 0 &&
      !someStatement(loop.body, ({ kind }) => kind === 'trap')
    );
  }

  private isGathered(access: Place): boolean {
    if (this.own.has(access.memory) || !this.divergence.indexVaries(access.offset)) return false;
    const stride = this.divergence.strideOf(access.offset);
    return !stride?.equals(bytesOf(access.type)) && !stride?.equals(-bytesOf(access.type));
  }

  private newArray(
    { memory, type }: Place,
    suffix: string,
    length: Polynomial,
  ): (at: Operand) => Place {
    const array: DeviceMemory = {
      kind: 'private',
      name: `${memory.name}_${suffix}`,
      bytes: length.times(bytesOf(type)),
    };
    this.own.add(array);
    return (at) => place(array, poly(at).times(bytesOf(type)), type);
  }

  /** Copies the rows that each iteration of `outer` would gather again. */
  private staged(outer: For): { staging: Body; loop: For } {
    const [changing, stored] = [variablesWritten([outer]), memoriesWritten(outer.body)];
    const staging: Statement[] = [];
    const body = outer.body.map((inner) => {
      if (!this.isPlainLoop(inner) || ![...tripsOf(inner).variables].every(this.isInput))
        return inner;
      const isFixed = (value: Polynomial): boolean =>
        [...value.variables].every((each) => each === inner.counter || !changing.has(each));
      const rows = certainAccesses(inner.body)
        .filter((each) => !stored.has(each.memory) && this.isGathered(each))
        .filter(({ offset }) => isFixed(offset) && isFixed(inner.from))
        .map((source) => {
          const array = this.newArray(source, 'row', tripsOf(inner).max(1));
          return { source, copy: array(poly(inner.counter).minus(inner.from)) };
        });
      if (rows.length === 0) return inner;
      for (const { source, copy } of rows) {
        staging.push({ ...inner, body: [store(copy, load(source))] });
      }
      const moved = (access: Access): Place =>
        rows.find(({ source }) => samePlace(source, access))?.copy ?? access;
      return { ...inner, body: mapPlaces(inner.body, moved) };
    });
    return { staging, loop: { ...outer, body } };
  }

  private inTiles(loop: For): Body {
    const trips = tripsOf(loop);
    const least = mostLanes(this.laneBytes);
    const walks = (trips.constant ?? least) < least ? [] : this.walksOf(loop);
    if (walks.length === 0 || walks.length > MOST_TILES) return [loop];
    const tile = newVariable(`${loop.counter.name}_tile`, 'long');
    const isLight = walks.length === 1 && nodesIn(loop.body) <= MOST_UNROLLED_NODES;
    if (!isLight || memoriesWritten(loop.body).size > 0) {
      const most = least * SQUARES_PER_TILE;
      const start = loop.from.plus(poly(tile).times(most));
      const body = this.tile(loop, walks, start, loop.to.minus(start).min(most), most);
      return [forEach(tile, 0, trips.ceilDiv(most), body)];
    }
    // A whole tile that is used up at once never has to leave the registers.
    const [count, rest] = [trips.div(least), trips.mod(least)];
    const whole = this.tile(
      loop,
      walks,
      loop.from.plus(poly(tile).times(least)),
      poly(least),
      least,
    );
    const last = this.tile(loop, walks, loop.to.minus(rest), rest, least);
    return [forEach(tile, 0, count, whole), ...when(holds(rest, '>', 0), last)];
  }

  /** Runs `count` steps from `start`, at most `most`. */
  private tile(
    { counter, body }: For,
    walks: readonly Walk[],
    start: Polynomial,
    count: Polynomial,
    most: number,
  ): Body {
    const step = newVariable('t', 'long');
    const [before, after]: [Statement[], Statement[]] = [[], []];
    const moves = new Map<Access, Place>();
    for (const { main, members, isForward } of walks) {
      const size = bytesOf(main.type);
      const shiftOf = ({ offset }: Place): number =>
        Number(offset.minus(main.offset).constantTerm) / size;
      const [low, high] = [Math.min(...members.map(shiftOf)), Math.max(...members.map(shiftOf))];
      const array = this.newArray(main, 'tile', poly(most + high - low));
      const lowest = main.offset.at(counter, isForward ? start : start.plus(count).minus(1));
      const inTile = (at: Operand): Place => array(poly(at).minus(low));
      const copy = (first: Operand, end: Operand, isInward: boolean): Body => {
        const at = newVariable('t', 'long');
        const inRow = { ...main, offset: lowest.plus(poly(at).times(size)) };
        const moved = isInward ? store(inTile(at), load(inRow)) : store(inRow, load(inTile(at)));
        return poly(first).equals(end) ? [] : [forEach(at, first, end, [moved])];
      };
      // A load from behind the store sees only what this tile or the halo holds already.
      const isAhead = (each: Access): boolean => shiftOf(each) * (isForward ? 1 : -1) >= 0;
      const readsAhead = members.some((each) => each.kind === 'load' && isAhead(each));
      before.push(
        ...copy(low, 0, true),
        ...(readsAhead ? copy(0, count, true) : []),
        ...copy(count, count.plus(high), true),
      );
      if (members.some(({ kind }) => kind === 'store')) after.push(...copy(0, count, false));
      const position = isForward ? poly(step) : count.minus(1).minus(step);
      for (const each of members) moves.set(each, inTile(position.plus(shiftOf(each))));
    }
    const moved = mapPlaces(
      body,
      (access) => [...moves].find(([from]) => samePlace(from, access))?.[1] ?? access,
    );
    const steps = substitute(moved, (each) => (each === counter ? start.plus(step) : undefined));
    return [
      ...before,
      { ...forEach(step, 0, count, steps), unrolled: count.equals(most) },
      ...after,
    ];
  }

  private walksOf({ counter, body }: For): Walk[] {
    const [changing, certain, all] = [
      variablesWritten(body),
      certainAccesses(body),
      accessesOf(body),
    ];
    const walks: Walk[] = [];
    for (const main of [...all.filter(({ kind }) => kind === 'store'), ...all]) {
      const { memory, offset, type } = main;
      const size = BigInt(bytesOf(type));
      const slope = offset.linearIn(counter)?.slope.constant;
      if ((slope !== size && slope !== -size) || !this.isGathered(main)) continue;
      if (
        !this.divergence.strideOf(offset) ||
        [...offset.variables].some((each) => changing.has(each))
      )
        continue;
      const isTaken = (each: Access): boolean =>
        walks.some(({ members }) => members.includes(each));
      const related = all.filter((each) => each.memory === memory);
      const members = related.filter((each) => {
        const gap = each.offset.minus(offset).constant;
        const isNear =
          gap !== undefined && gap % size === 0n && gap * gap <= (WIDEST_WINDOW * size) ** 2n;
        return (
          isNear &&
          each.type === type &&
          !isTaken(each) &&
          certain.some((sure) => samePlace(sure, each))
        );
      });
      const writes = related.filter(({ kind }) => kind !== 'load');
      const isWhole =
        writes.length === 0 ||
        (members.length === related.length &&
          writes.every(
            (each) =>
              body.some((top) => top === each) && each.kind === 'store' && samePlace(each, main),
          ));
      if (members.includes(main) && isWhole) walks.push({ main, members, isForward: slope > 0n });
    }
    return walks;
  }
}
