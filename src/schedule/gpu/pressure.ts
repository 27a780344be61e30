// Keeps a tile within a GPU's registers, by an estimate made before any code is. A work-item holds
//
//   for each of its points   the variables that live through a staged loop, and a math call's
//   for each window          the cells that its points read in one iteration of that loop
//   for each unrolled fetch  its address, its subscripts and its value
//
// Blocking saves global traffic and unrolling only hides latency, so unrolling gives way first.

import { visitLiveness } from '../../analysis/liveness.js';
import { MOST_REGISTERS, REGISTERS, registersOf } from '../../cost/registers.js';
import { isMathCall } from '../../cost/weights.js';
import type { Body } from '../../ir/statement.js';
import { someNodeIn } from '../../ir/traverse.js';
import { variablesOf, variablesWritten } from '../../ir/uses.js';
import { poly } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { frameOf, type Run } from './staging.js';
import { framed, ringOf, type Side, type Tile } from './tiling.js';
import type { Window } from './windows.js';

const BUDGET = MOST_REGISTERS - REGISTERS.margin - REGISTERS.kernel;
/** A stencil's points need not hold their cells, yet AMD's compiler loads this share of them early. */
const LOADED_AHEAD = 0.75;
const UNROLLINGS = [32, 16, 8, 4, 2, 1];

const product = (factors: readonly number[]): number => factors.reduce((a, b) => a * b, 1);
const sum = (terms: readonly number[]): number => terms.reduce((a, b) => a + b, 0);

function blockedSides({ sides, stream }: Tile): Side[] {
  return sides.filter((side) => side !== stream && side.block > 1);
}

const pointsOf = (sides: readonly Side[]): number => product(sides.map(({ block }) => block));

/**
 * The assignments that open a body run without guards, so points share their results: a row's
 * address is held once for the row. This gives the variables that each such result comes from.
 */
function sharedResults(body: Body): Map<Variable, Set<Variable>> {
  const sources = new Map<Variable, Set<Variable>>();
  for (const [at, statement] of body.entries()) {
    if (statement.kind !== 'assign') {
      for (const variable of variablesWritten(body.slice(at))) sources.delete(variable);
      break;
    }
    const read = [...variablesOf(statement.value)];
    sources.set(statement.variable, new Set(read.flatMap((it) => [...(sources.get(it) ?? [it])])));
  }
  return sources;
}

/** The registers that a work-item keeps from one iteration of a staged loop to the next. */
function carriedBy(body: Body, tile: Tile): number {
  const staged = new Set(tile.windows.flatMap(({ strip }) => (strip ? [strip.body] : [])));
  if (staged.size === 0) return 0;
  const [own, shared] = [variablesWritten(body), sharedResults(body)];
  const copiesOf = (variable: Variable): number =>
    pointsOf(
      blockedSides(tile).filter(({ axis }) => shared.get(variable)?.has(axis.counter) ?? true),
    );
  let most = 0;
  visitLiveness(body, new Set(), (inner, _, atEnd) => {
    if (!staged.has(inner)) return;
    const carried = [...atEnd].filter((each) => own.has(each));
    most = Math.max(most, sum(carried.map((each) => copiesOf(each) * registersOf(each.type))));
  });
  return most;
}

function cellsHeld(window: Window, tile: Tile): number {
  const blocked = blockedSides(tile);
  if (blocked.length === 0) return 0;
  const run = (length: number): Run => ({ first: poly(0), length });
  // A work-item's points are neighbours, whose cells overlap, only if it has a side to itself.
  const runs = new Map([
    ...tile.sides.map(
      ({ axis, items, block }) => [axis.counter, run(items > 1 ? 1 : block)] as const,
    ),
  ]);
  if (window.strip) runs.set(window.strip.counter, run(1));
  const apart = blocked.filter(
    ({ axis, items }) =>
      items > 1 && window.dimensions.some(({ steps }) => steps.has(axis.counter)),
  );
  return frameOf(window, runs).cells * pointsOf(apart) * (window.strip ? 1 : LOADED_AHEAD);
}

function fetchesOf(window: Window, tile: Tile): number {
  const { runs, cells } = framed(window, tile, () => poly(0));
  const planes = runs[ringOf(window, tile) ?? -1]?.length ?? 1;
  return Math.ceil(cells / planes / product(tile.sides.map(({ items }) => items)));
}

function heldByFetch({ dimensions, type }: Window): number {
  return REGISTERS.fetch + REGISTERS.subscript * dimensions.length + registersOf(type);
}

/** The tile with as much unrolling as fits. Undefined if it must have fewer points instead. */
export function withinRegisters(tile: Tile, body: Body): Tile | undefined {
  const { windows } = tile;
  const points = pointsOf(blockedSides(tile));
  const inStrips = windows.filter(({ strip }) => strip);
  const innermost = inStrips.length > 0 ? inStrips : windows;
  const held =
    carriedBy(body, tile) +
    (someNodeIn(body, isMathCall) ? points * REGISTERS.call : 0) +
    sum(innermost.map((window) => cellsHeld(window, tile) * registersOf(window.type)));
  const fetching = (group: readonly Window[], most: number): number =>
    sum(group.map((window) => Math.min(fetchesOf(window, tile), most) * heldByFetch(window)));
  // A window that is filled once is done with before the staged loops begin.
  const repeated = windows.filter(({ strip }) => strip ?? tile.stream);
  const once = windows.filter((window) => !repeated.includes(window));
  const unrolling = UNROLLINGS.find(
    (most) => Math.max(fetching(once, most), held + fetching(repeated, most)) <= BUDGET,
  );
  return unrolling || points === 1 ? { ...tile, unrolling: unrolling ?? 1 } : undefined;
}

/** Halves the largest block. The lanes' side keeps its own longest, since its rows coalesce. */
export function withFewerPoints(tile: Tile): Tile {
  const blocked = blockedSides(tile);
  const most = Math.max(...blocked.map(({ block }) => block));
  const largest = blocked.findLast(({ block }) => block === most);
  const sides = tile.sides.map((side) =>
    side === largest ? { ...side, block: Math.ceil(most / 2) } : side,
  );
  return { ...tile, sides };
}
