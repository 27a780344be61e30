// Chooses how the points of a band go to the work-items of one kernel, in the host's layout.

import type { Scope } from '../../analysis/scope.js';
import type { Illegal, Step } from '../../ir/plan.js';
import { extentOf, type Band } from '../loops/band.js';
import { unblocked } from '../loops/unblock.js';
import { unflattened } from '../loops/unflatten.js';
import { laneChoices, namesOf, typicalPoints, withoutShortAxes, type LaneChoice } from './lanes.js';
import type { Options } from './options.js';
import { byPoints, type Built, type PointMapping } from './points.js';
import { rowsKernel } from './rows-kernel.js';
import { rowsOf } from './rows.js';
import { bestTiling } from './tile-shapes.js';
import { lengthOf, tiledKernel, type Tile } from './tiling.js';

/** A way to run a band through local memory, with its price, before any code is made. */
export interface Staging {
  /** Sectors in a typical run. */
  readonly cost: number;
  /** Conditions go into `scope`. Undefined if a proof fails after all. */
  build(name: string, scope: Scope): Built | undefined;
}

export interface Shaping {
  readonly band: Band;
  /** A work-item for each record. */
  readonly records: PointMapping;
  /** The best mapping with no local memory. */
  readonly flat: PointMapping;
  /** Those that do better through local memory, best first. */
  readonly staged: readonly Staging[];
}

/** Local memory and barriers must save at least this fraction of the sectors. */
const WORTHWHILE = 0.7;

export function shapingOf(band: Band, options: Options): Shaping {
  const whole = withoutShortAxes(band);
  const coarse = ranked(whole, options);
  const records = byPoints(whole, coarse.axes, options);
  const fine = whole === band ? coarse : ranked(band, options);
  const isFiner = fine.cost < WORTHWHILE * Math.min(coarse.cost, records.cost);
  const flat = isFiner && whole !== band ? byPoints(band, fine.axes, options) : records;
  const { mapping } = options;
  const staged = [
    mapping === 'auto' || mapping === 'tiles' ? byTiles(band, options) : undefined,
    mapping === 'auto' || mapping === 'rows' ? byRows(whole, options) : undefined,
  ].flatMap((each) =>
    each && (mapping !== 'auto' || each.cost < WORTHWHILE * flat.cost) ? each : [],
  );
  return { band, records, flat, staged: staged.sort((left, right) => left.cost - right.cost) };
}

/** The axes with the best one for the lanes first, and the sectors that this would cost. */
function ranked(band: Band, options: Options): { axes: Band['axes']; cost: number } {
  const isAsked = ({ lane }: LaneChoice): number => Number(lane.counter.name === options.lane);
  const choices = laneChoices(band).sort((left, right) => isAsked(right) - isAsked(left));
  const axes = choices.map(({ lane }) => lane);
  return { axes, cost: (choices[0]?.cost ?? 0) * typicalPoints(axes) };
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
  if (shapings.some(({ staged }) => staged.length > 0)) return undefined;
  if (mapping === 'tiles') {
    return { illegal: 'no read-only array is read at affine subscripts that fit in local memory' };
  }
  if (mapping === 'rows') {
    return { illegal: 'no inner loop has terms that can be computed ahead of its order' };
  }
  return undefined;
}

function byTiles(original: Band, options: Options): Staging | undefined {
  const regular = unflattened(unblocked({ ...original, steps: [] }));
  const grid = withoutShortAxes(regular);
  const tiling = bestTiling(grid, options);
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
    return { kernel, steps: [...grid.steps, ...describeTile(tile)] };
  };
  // Splitting a counter makes no new points, but each short axis is now a loop within a point.
  const points =
    (typicalPoints(original.axes) * typicalPoints(grid.axes)) / typicalPoints(regular.axes);
  return { cost: tiling.cost * points, build };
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

function byRows(band: Band, options: Options): Staging | undefined {
  const rows = rowsOf(band, options);
  if (!rows) return undefined;
  const build = (name: string, scope: Scope): Built => {
    scope.adopt(rows.band.scope);
    const how = rows.isFree ? 'each with a partial sum' : 'combined in order';
    const detail = `4 to 32 work-items for each loop over ${rows.loop.counter.name}, ${how}`;
    return {
      kernel: rowsKernel(name, rows, options.groupSize),
      steps: [{ rewrite: 'share-rows', detail }],
    };
  };
  return { cost: rows.cost * typicalPoints(band.axes), build };
}
