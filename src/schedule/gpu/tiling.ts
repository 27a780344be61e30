// Tiling: each work-group takes a box of a band's points, and stages what they share or would
// read with a stride. Contractions, stencils and transposes differ only in the shape of the box;
// tile-shapes.ts chooses it.
//
//   for (i ...) for (j ...)                 for (k0 ...; k0 += 8) {
//     for (k ...)                 becomes     stage a[i0 .. i0 + 63][k0 .. k0 + 7] and b likewise;
//       s += a[i][k] * b[k][j];               for (k = k0 ...) update 4 x 4 sums in registers;
//                                           }
//
// Along a stream, a group walks through planes and keeps the last few (2.5D tiling).

import { hasUnsafeDivisor } from '../../analysis/speculation.js';
import { and, assign, forEach, holds, index, read, TRUE, when, workItem } from '../../ir/build.js';
import { consequencesOf } from '../../ir/conditions.js';
import type { Kernel } from '../../ir/plan.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { rewriteValues } from '../../ir/traverse.js';
import { variablesRead, variablesWritten, type Access } from '../../ir/uses.js';
import type { Load, Value } from '../../ir/value.js';
import { removeDeadCode } from '../../analysis/dead-code.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import { extentOf, type Axis, type Band } from '../loops/band.js';
import { withBarriers } from '../kernels/barriers.js';
import { inLockstep, type Point } from './lockstep.js';
import { frameOf, stage, type Crew, type Frame, type Run } from './staging.js';
import type { Window } from './windows.js';

/** How a tile covers one axis: `items` work-items, each with `block` points. */
export interface Side {
  readonly axis: Axis;
  readonly items: number;
  readonly block: number;
}

export interface Tile {
  /** One for each axis, the lanes' first. */
  readonly sides: readonly Side[];
  /** A side of one work-item, whose points run one after another. */
  readonly stream?: Side | undefined;
  /** Iterations of a long loop for each filling. */
  readonly strip: number;
  readonly windows: readonly Window[];
  /** The most fetches of one window that a work-item makes without a loop. */
  readonly unrolling: number;
}

export function lengthOf({ items, block }: Side): number {
  return items * block;
}

/** The dimension of a window that follows the stream and nothing else but short loops. */
export function ringOf({ strip, dimensions }: Window, { sides, stream }: Tile): number | undefined {
  if (!stream || strip) return undefined;
  const at = dimensions.findIndex(({ steps }) => steps.get(stream.axis.counter) === 1);
  const sharing = sides.filter(({ axis }) => dimensions[at]?.steps.has(axis.counter));
  return sharing.length === 1 ? at : undefined;
}

/** The frame of a window, given where each counter's run starts. */
export function framed(
  window: Window,
  tile: Tile,
  firstOf: (counter: Variable) => Polynomial,
): Frame {
  const runs = new Map<Variable, Run>();
  const add = (counter: Variable, length: number): unknown =>
    runs.set(counter, { first: firstOf(counter), length });
  for (const side of tile.sides) add(side.axis.counter, side === tile.stream ? 1 : lengthOf(side));
  if (window.strip) add(window.strip.counter, tile.strip);
  return frameOf(window, runs);
}

export function tiledKernel(name: string, band: Band, tile: Tile): Kernel | undefined {
  const { sides, stream, windows } = tile;
  const group = placeGroup(band, tile);
  const firsts = new Map(group.origins);
  const plane = newVariable('plane', 'int');
  if (stream)
    firsts.set(stream.axis.counter, poly(plane).plus(firsts.get(stream.axis.counter) ?? 0));
  const starts = new Map(
    windows.flatMap(({ strip }) => (strip ? [[strip, startOf(strip.counter)] as const] : [])),
  );
  const frames = windows.map((window) =>
    framed(
      window,
      tile,
      (counter) => firsts.get(counter) ?? poly((window.strip && starts.get(window.strip)) ?? 0),
    ),
  );
  const halo = Math.max(
    0,
    ...frames.map((each) => (each.runs[ringOf(each.window, tile) ?? -1]?.length ?? 1) - 1),
  );

  const loads = new Map<Access, Load>();
  const fills = new Map<For | undefined, Statement[]>();
  for (const frame of frames) {
    const { strip } = frame.window;
    const [dimension, start] = [ringOf(frame.window, tile), strip && starts.get(strip)];
    const ring = dimension === undefined ? undefined : { dimension, step: poly(plane).plus(halo) };
    const facts = strip && start ? group.facts.inLoop(start, strip.from, strip.to) : group.facts;
    const staged = stage(frame, { ...group, facts }, tile.unrolling, ring);
    if (!staged) return undefined;
    for (const [access, copy] of staged.loads) loads.set(access, copy);
    fills.set(strip, [...(fills.get(strip) ?? []), ...staged.fill]);
  }

  const uniform = new Set<Statement>();
  const together = (statement: Statement): Statement => (uniform.add(statement), statement);
  const repeat = (loop: For, body: Body): Body => {
    const start = starts.get(loop);
    if (!start) return [together({ ...loop, body, parallel: false })];
    const [trips, strips] = [extentOf(loop), newVariable('strip', 'long')];
    const end = poly(start).plus(tile.strip);
    const isWhole = trips.dividedExactly(tile.strip) !== undefined;
    const strip = forEach(strips, 0, trips.ceilDiv(tile.strip), [
      assign(start, index(loop.from.plus(poly(strips).times(tile.strip)))),
      ...(fills.get(loop) ?? []),
      together(forEach(loop.counter, start, isWhole ? end : end.min(loop.to), body)),
    ]);
    return [together(strip)];
  };
  const shared = new Set<Statement>(
    windows.flatMap(({ strip, reads }) =>
      reads.flatMap(({ site }) =>
        strip ? site.loops.slice(0, site.loops.indexOf(strip) + 1) : [],
      ),
    ),
  );
  const { points, tests } = pointsOf(tile, group.positions, firsts);
  const work = [
    ...tests,
    ...inLockstep(band.body, points, { shared, loads, unused: unusedIn(band.body, loads), repeat }),
  ];

  const guarded = (condition: Value, body: Body): Body =>
    condition.kind === 'constant' ? when(condition, body) : when(condition, body).map(together);
  let body: Body = [
    ...(fills.get(undefined) ?? []),
    ...guarded(halo > 0 ? holds(plane, '>=', 0) : TRUE, work),
  ];
  if (stream) {
    const left = stream.axis.to.minus(group.origins.get(stream.axis.counter) ?? 0);
    body = [together(forEach(plane, -halo, left.min(stream.block), body))];
  }
  body = [...group.body, ...guarded(mayHaveWork(band, sides, group.origins), body)];
  return {
    name,
    body: withBarriers(body, uniform),
    groups: [group.count],
    groupSize: [group.items],
  };
}

function unusedIn(body: Body, loads: ReadonlyMap<Access, Load>): Set<Variable> {
  const staged = rewriteValues(body, (node) =>
    node.kind === 'load' ? (loads.get(node) ?? node) : node,
  );
  const used = variablesRead(removeDeadCode(staged));
  return new Set([...variablesWritten(body)].filter((each) => !used.has(each)));
}

function startOf(counter: Variable): Variable {
  return newVariable(`${counter.name}_first`, 'long');
}

interface Group extends Crew {
  /** Assigns the variables of the fields below. */
  readonly body: Body;
  readonly count: Polynomial;
  /** For each axis, the tile's first value, and the work-item's distance from it. */
  readonly origins: ReadonlyMap<Variable, Polynomial>;
  readonly positions: ReadonlyMap<Variable, Polynomial>;
}

function placeGroup({ scope }: Band, { sides }: Tile): Group {
  const [item, group] = [newVariable('item', 'int'), newVariable('group', 'long')];
  const body = [
    assign(item, { kind: 'convert', type: 'int', operand: workItem('local_id') }),
    assign(group, workItem('group_id')),
  ];
  const [origins, positions] = [new Map<Variable, Polynomial>(), new Map<Variable, Polynomial>()];
  const all = sides.reduce((product, side) => product * side.items, 1);
  let [count, items, facts]: [Polynomial, number, Facts] = [poly(1), 1, scope.facts];
  for (const side of sides) {
    const { counter, from, to } = side.axis;
    const tiles = extentOf(side.axis).ceilDiv(lengthOf(side));
    const tileAt =
      side === sides.at(-1) ? poly(group).div(count) : poly(group).div(count).mod(tiles);
    const origin = startOf(counter);
    body.push(assign(origin, index(from.plus(tileAt.times(lengthOf(side))))));
    const isWhole = extentOf(side.axis).dividedExactly(lengthOf(side)) !== undefined;
    facts = facts.withRange(origin, { low: from, high: to.minus(isWhole ? lengthOf(side) : 1) });
    origins.set(counter, poly(origin));
    if (side.items > 1) {
      const position = newVariable(`${counter.name}_item`, 'int');
      const above = poly(item).div(items);
      body.push(
        assign(position, index(items * side.items === all ? above : above.mod(side.items), 'int')),
      );
      positions.set(counter, poly(position));
    }
    [count, items] = [count.times(tiles.max(0)), items * side.items];
  }
  return { body, count, item, items, facts, origins, positions };
}

/** A work-item's points lie a whole row of work-items apart, so that neighbours stay neighbours. */
function pointsOf(
  { sides, stream }: Tile,
  positions: ReadonlyMap<Variable, Polynomial>,
  firsts: ReadonlyMap<Variable, Polynomial>,
): { points: Point[]; tests: Body } {
  let points: Point[] = [{ counters: new Map(), isInside: TRUE }];
  const tests: Statement[] = [];
  for (const side of sides) {
    const { counter, to } = side.axis;
    const first = poly(firsts.get(counter) ?? 0).plus(positions.get(counter) ?? 0);
    const isWhole = side === stream || extentOf(side.axis).dividedExactly(lengthOf(side));
    points = Array.from({ length: side === stream ? 1 : side.block }, (_, at) => {
      const [value, test] = [
        first.plus(at * side.items),
        newVariable(`${counter.name}_inside`, 'bool'),
      ];
      if (!isWhole) tests.push(assign(test, holds(value, '<', to)));
      return points.map(({ counters, isInside }) => ({
        counters: new Map([...counters, [counter, value]]),
        isInside: isWhole ? isInside : and(isInside, read(test)),
      }));
    }).flat();
  }
  return { points, tests };
}

/** False for a tile that lies wholly outside a triangular band. */
function mayHaveWork(
  { body, scope }: Band,
  sides: readonly Side[],
  origins: ReadonlyMap<Variable, Polynomial>,
): Value {
  const [only] = body;
  if (body.length > 1 || only?.kind !== 'if' || only.whenFalse.length > 0) return TRUE;
  const tests = consequencesOf(only.condition).flatMap((constraint) => {
    let [best, fixed] = [constraint, constraint];
    for (const side of sides) {
      const { counter } = side.axis;
      const slope = constraint.linearIn(counter)?.slope.constant;
      if (slope === undefined) return [];
      best = best.at(
        counter,
        poly(origins.get(counter) ?? 0).plus(slope > 0n ? lengthOf(side) - 1 : 0),
      );
      fixed = fixed.at(counter, 0);
    }
    return scope.isKnownAtLaunch(fixed) && !hasUnsafeDivisor(fixed) ? holds(best, '>=', 0) : [];
  });
  return and(...tests);
}
