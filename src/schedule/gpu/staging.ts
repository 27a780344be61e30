// Prefetch to local memory: a work-group fetches a window together, in the order of its addresses,
// and then reads the copy.
//
//   sum += a[i][k];   becomes   for (cell = item; cell < cells; cell += items) tile[cell] = a[...];
//                               barrier;  sum += tile[i - i0][k - k0];

import { SECTOR_BYTES } from '../../cost/sectors.js';
import {
  and,
  assign,
  constant,
  forEach,
  holds,
  index,
  load,
  or,
  place,
  select,
  store,
  when,
} from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import type { Access } from '../../ir/uses.js';
import type { Load } from '../../ir/value.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import { addressOf, cellsRead, cellVariables, subscriptOf, type Window } from './windows.js';

/** The values that a counter takes while one filling of a window lasts. */
export interface Run {
  readonly first: Polynomial;
  readonly length: number;
}

/** A window cut to the size of a tile. */
export interface Frame {
  readonly window: Window;
  /** For each dimension, its first subscript and its extent. */
  readonly runs: readonly Run[];
  readonly cells: number;
}

export interface Staged {
  readonly fill: Body;
  /** For each read of the window, the read of the copy. */
  readonly loads: ReadonlyMap<Access, Load>;
}

/** The work-items of a group, and what is known while they fill a window. */
export interface Crew {
  readonly item: Variable;
  readonly items: number;
  readonly facts: Facts;
}

/** `runs` has the counters of the tile and the strip. Short loops run whole. */
export function frameOf(window: Window, runs: ReadonlyMap<Variable, Run>): Frame {
  const framed = window.dimensions.map(({ steps }, at): Run => {
    const ends = window.reads.map(({ shift, moving }) => {
      let [first, length] = [poly(shift[at] ?? 0), 1];
      for (const { counter, from, to } of moving) {
        const step = steps.get(counter) ?? 0;
        const run = runs.get(counter) ?? {
          first: from,
          length: Number(to.minus(from).constantTerm),
        };
        first = first.plus(run.first.plus(step < 0 ? run.length - 1 : 0).times(step));
        length += Math.abs(step) * Math.max(0, run.length - 1);
      }
      return { first, length };
    });
    const first = ends.map((end) => end.first).reduce((left, right) => left.min(right));
    const lengths = ends.map((end) => Number(end.first.minus(first).constantTerm) + end.length);
    return { first, length: Math.max(...lengths) };
  });
  return { window, runs: framed, cells: framed.reduce((cells, run) => cells * run.length, 1) };
}

/** The sectors that one filling costs. */
export function costOfFrame({ window, runs, cells }: Frame): number {
  const size = bytesOf(window.type);
  let rowCells = 1;
  for (const [at, { length }] of runs.entries()) {
    if (!window.dimensions[at]?.stride.equals(rowCells * size)) break;
    rowCells *= length;
  }
  // A row rarely starts at the edge of a sector.
  return (cells / rowCells) * (1 + ((rowCells - 1) * size) / SECTOR_BYTES);
}

export function bytesOfFrame(frame: Frame): number {
  return (pitchesOf(frame).at(-1) ?? 0) * bytesOf(frame.window.type);
}

/** Cells between neighbours in each dimension, and in all. Odd rows spread columns over the banks. */
function pitchesOf({ runs }: Frame): number[] {
  const pitches = [1];
  for (const { length } of runs) {
    const below = pitches.at(-1) ?? 1;
    pitches.push(below === 1 ? length | 1 : below * length);
  }
  return pitches;
}

/**
 * With `ring`, that dimension holds the last planes of a stream: a filling fetches only the
 * newest, over the oldest. `ring.step` counts fillings from 0.
 */
export function stage(
  frame: Frame,
  crew: Crew,
  unrolling: number,
  ring?: { readonly dimension: number; readonly step: Polynomial },
): Staged | undefined {
  const { window, runs } = frame;
  const { memory, type, dimensions } = window;
  const subscripts = cellVariables(window);
  const alternatives = cellsRead(window, subscripts);
  if (!alternatives) return undefined;
  const tile: Memory = {
    kind: 'local',
    name: `${memory.name}_tile`,
    bytes: poly(bytesOfFrame(frame)),
  };
  const pitches = pitchesOf(frame);
  const cellAt = (positions: readonly Polynomial[]): Load => {
    const cell = positions.reduce((sum, position, at) => {
      const slot =
        at === ring?.dimension ? position.plus(ring.step).mod(runs[at]?.length ?? 1) : position;
      return sum.plus(slot.times(pitches[at] ?? 0));
    }, poly(0));
    return load(place(tile, cell.times(bytesOf(type)), type));
  };

  const [turn, cell] = [newVariable('turn', 'int'), newVariable('cell', 'int')];
  const fetched = runs.map(({ length }, at) => (at === ring?.dimension ? 1 : length));
  const cells = fetched.reduce((left, right) => left * right);
  let below = 1;
  const positions = runs.map(({ length }, at) => {
    const count = fetched[at] ?? 1;
    if (count === 1) return poly(length - 1);
    const above = poly(cell).div(below);
    below *= count;
    return below === cells ? above : above.mod(count);
  });
  const starts = runs.map(({ first }, at) => first.plus(positions[at] ?? 0));
  const facts = runs.reduce((known, { first, length }, at) => {
    const subscript = subscripts[at];
    return subscript
      ? known.withRange(subscript, { low: first, high: first.plus(length - 1) })
      : known;
  }, crew.facts);
  const isRead = or(
    ...alternatives.map((constraints) =>
      and(...constraints.filter((c) => !facts.provesNonNegative(c)).map((c) => holds(c, '>=', 0))),
    ),
  );
  const address = addressOf(window, subscripts);
  const [copy, value, zero] = [
    cellAt(positions),
    load(place(memory, address.offset, type)),
    constant(type, 0),
  ];
  const fetch = [
    ...subscripts.map((subscript, at) => assign(subscript, index(starts[at] ?? 0))),
    ...(address.body.length > 0
      ? when(isRead, [...address.body, store(copy, value)], [store(copy, zero)])
      : [store(copy, select(isRead, value, zero))]),
  ];
  const trips = Math.ceil(cells / crew.items);
  const turns = forEach(turn, 0, trips, [
    assign(cell, index(poly(turn).times(crew.items).plus(crew.item), 'int')),
    ...(cells % crew.items === 0 ? fetch : when(holds(cell, '<', cells), fetch)),
  ]);
  const loads = window.reads.map(({ site, shift }): [Access, Load] => [
    site.access,
    cellAt(
      dimensions.map((each, at) =>
        subscriptOf(each)
          .plus(shift[at] ?? 0)
          .minus(runs[at]?.first ?? 0),
      ),
    ),
  ]);
  // A loop that is left with one trip has been unrolled wholly after all.
  const unrolledBy = Math.min(unrolling, Math.floor(trips / 2));
  const hint = trips <= unrolling ? { unrolled: true } : { unrolledBy };
  return { fill: [{ ...turns, ...hint }], loads: new Map(loads) };
}
