// Chooses how the work-items of one kernel share the points of a band, in the host's layout.

import type { Scope } from '../../analysis/scope.js';
import type { Illegal, Kernel, Layout, Step } from '../../ir/plan.js';
import type { Axis, Band } from '../loops/band.js';
import { extentOf } from '../loops/band.js';
import { promoteRegisters } from '../loops/promote.js';
import { unrollSmallLoops } from '../loops/unroll.js';
import { accessesOf } from '../../ir/uses.js';
import type { Load } from '../../ir/value.js';
import { bytesOf } from '../../symbolic/variable.js';
import { withVectorLoads } from './vector-loads.js';
import { interleaved } from './interleave.js';
import {
  flatKernel,
  laneChoices,
  typicalPoints,
  withoutShortAxes,
  type LaneChoice,
  type Use,
} from './lanes.js';
import type { Options } from './options.js';
import { rowsKernel, rowsOf } from './rows.js';
import { bestTiling } from './tile-shapes.js';
import { lengthOf, tiledKernel, type Tile } from './tiling.js';

/** A way to run a band, with its price, before any code is made. */
export interface Mapping {
  /** Sectors in a typical run. */
  readonly cost: number;
  /** Conditions go into `scope`. Undefined if a proof fails after all. */
  build(name: string, scope: Scope): Built | undefined;
}

export interface Built {
  readonly kernel: Kernel;
  readonly steps: readonly Step[];
}

/** A work-item for each point. Only this mapping takes layouts. */
export interface PointMapping extends Mapping {
  readonly band: Band;
  readonly uses: readonly Use[];
  build(name: string, scope: Scope, layouts?: readonly Layout[]): Built;
}

export interface Shaping {
  /** A work-item for each record. */
  readonly records: PointMapping;
  /** The best mapping with no local memory. */
  readonly flat: PointMapping;
  /** Those that do better through local memory, best first. */
  readonly staged: readonly Mapping[];
}

/** Local memory and barriers must save at least this share of the sectors. */
const WORTHWHILE = 0.7;
const UNROLLED_TRIPS = 9;

export function shapingOf(band: Band, options: Options): Shaping {
  const whole = withoutShortAxes(band);
  const records = byPoints(whole, options);
  const fine = whole === band ? records : byPoints(band, options);
  const flat = fine.cost < WORTHWHILE * records.cost ? fine : records;
  const { mapping } = options;
  const staged = [
    mapping === 'auto' || mapping === 'tiles' ? byTiles(whole, options) : undefined,
    mapping === 'auto' || mapping === 'rows' ? byRows(whole, options) : undefined,
  ].flatMap((each) =>
    each && (mapping !== 'auto' || each.cost < WORTHWHILE * flat.cost) ? each : [],
  );
  return { records, flat, staged: staged.sort((left, right) => left.cost - right.cost) };
}

export function whyNotFollowed(
  shapings: readonly Shaping[],
  { mapping, lane }: Options,
): Illegal | undefined {
  const hasLane = ({ flat, records }: Shaping): boolean =>
    [...flat.band.axes, ...records.band.axes].some(({ counter }) => counter.name === lane);
  if (lane !== 'auto' && !shapings.some(hasLane)) {
    return { illegal: `no loop over ${lane} is parallel and long enough for the lanes` };
  }
  if (
    mapping === 'auto' ||
    mapping === 'points' ||
    shapings.some(({ staged }) => staged.length > 0)
  )
    return undefined;
  return {
    illegal:
      mapping === 'tiles'
        ? 'no read-only array is read at affine subscripts that fit in local memory'
        : 'no inner loop has terms that can be computed ahead of its order',
  };
}

function byPoints(band: Band, options: Options): PointMapping {
  const isAsked = ({ lane }: LaneChoice): number => Number(lane.counter.name === options.lane);
  const choices = laneChoices(band).sort((left, right) => isAsked(right) - isAsked(left));
  const axes = choices.map(({ lane }) => lane);
  const uses = choices[0]?.uses ?? [];
  const build = (name: string, variant: Scope, layouts: readonly Layout[] = []): Built => {
    const scope = variant.withFacts(band.scope.facts);
    const unrolled = unrollSmallLoops(band.body, UNROLLED_TRIPS);
    const promoted = promoteRegisters(unrolled, scope);
    const placed = layouts.length > 0 ? interleaved(promoted, layouts, scope) : promoted;
    const isStrided = ({ memory, offset, type }: Load): boolean =>
      memory.kind === 'host' &&
      !layouts.some((layout) => layout.memory === memory) &&
      !axes
        .slice(0, 1)
        .some(({ counter }) => offset.linearIn(counter)?.slope.equals(bytesOf(type)));
    const vectors = options.vectorLoads ? withVectorLoads(placed, isStrided) : undefined;
    const steps: Step[] = [];
    if (axes.length > 1)
      steps.push({
        rewrite: 'map',
        detail: `a work-item for each (${namesOf(axes.toReversed())})`,
      });
    if (changesAccesses(unrolled, promoted))
      steps.push({ rewrite: 'promote', detail: 'repeated accesses to registers' });
    if (vectors) {
      const arrays = [...vectors.memories].map((memory) => memory.name).join(', ');
      steps.push({
        rewrite: 'vector-load',
        detail: `${vectors.lanes} elements of ${arrays} at once`,
      });
    }
    const kernel = flatKernel(name, axes, vectors?.body ?? placed, options.groupSize);
    return { kernel: { ...kernel, vectorLanes: vectors?.lanes }, steps };
  };
  return { band, uses, cost: (choices[0]?.cost ?? 0) * typicalPoints(axes), build };
}

function changesAccesses(before: Band['body'], after: Band['body']): boolean {
  const count = (body: Band['body']): number =>
    body.reduce((sum, each) => sum + accessesOf([each]).length * (each.kind === 'for' ? 2 : 1), 0);
  return count(before) !== count(after);
}

function byTiles(original: Band, options: Options): Mapping | undefined {
  const tiling = bestTiling(original, options);
  if (!tiling) return undefined;
  const { band, tile } = tiling;
  const build = (name: string, scope: Scope): Built | undefined => {
    const kernel = tiledKernel(name, band, tile);
    if (!kernel) return undefined;
    scope.adopt(band.scope);
    // A tile that is mostly empty wastes more than it saves.
    for (const { axis, items } of options.mapping === 'auto' ? tile.sides : []) {
      const spare = extentOf(axis).minus(Math.min(16, Math.ceil(items / 2)));
      if (items > 1 && (axis.usualExtent ?? spare.constant) === undefined) scope.assume(spare);
    }
    return { kernel, steps: describeTile(tile) };
  };
  return { cost: tiling.cost * typicalPoints(band.axes), build };
}

function describeTile({ sides, stream, strip, windows }: Tile): Step[] {
  const tiled = sides.filter((side) => lengthOf(side) > 1).reverse();
  const blocked = tiled.filter((side) => side.block > 1 && side !== stream);
  const arrays = [...new Set(windows.map(({ memory }) => memory.name))].join(', ');
  const strips = namesOf([...new Set(windows.flatMap((window) => window.strip ?? []))]);
  return [
    {
      rewrite: 'tile',
      detail: `${namesOf(tiled.map(({ axis }) => axis))} by ${tiled.map(lengthOf).join(' x ')}`,
    },
    ...(blocked.length > 0
      ? [
          {
            rewrite: 'block',
            detail: `${blocked.map(({ block }) => block).join(' x ')} points in registers`,
          },
        ]
      : []),
    ...(stream ? [{ rewrite: 'stream', detail: `planes along ${stream.axis.counter.name}` }] : []),
    {
      rewrite: 'stage',
      detail: `${arrays} in local memory${strips && `, ${strip} iterations of ${strips} at a time`}`,
    },
  ];
}

function byRows(band: Band, options: Options): Mapping | undefined {
  const rows = rowsOf(band, options);
  if (!rows) return undefined;
  const build = (name: string, scope: Scope): Built => {
    scope.adopt(rows.band.scope);
    const detail = `4 to 32 work-items for each loop over ${rows.loop.counter.name}, combined in order`;
    return { kernel: rowsKernel(name, rows, options), steps: [{ rewrite: 'share-rows', detail }] };
  };
  return { cost: rows.cost * typicalPoints(band.axes), build };
}

function namesOf(axes: readonly Axis[]): string {
  return axes.map(({ counter }) => counter.name).join(', ');
}
