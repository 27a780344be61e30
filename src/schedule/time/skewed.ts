// Tiles a stencil across time for a processor. Time goes in bands of several periods, and each thread has
// a block of the grid. A band takes two passes: blocks shrink from their ends, and then the gaps grow.
//
//      time    /  thread 0  \ 0 /  thread 1  \ 1 /       Within each, skewed chunks that fit the
//       ^     /  \  \  \  \  \ /  \  \  \  \  \ /        cache run from left to right.
//
// The axis is closed to a ring, so the last gap takes in both ends. A second axis is cut the same way, in
// twice the passes, where it is periodic or the first is too short for the team. Otherwise it has chunks only.

import { Scope } from '../../analysis/scope.js';
import { assign, forEach, holds, index, or, workItem } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { machine, type Step, type Variant } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import type { Axis, Stencil, Sweep } from '../../ir/stencil.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import type { NestOptions } from '../cpu/nest.js';
import { laneCount, lanes } from '../cpu/vectors/lanes.js';
import { Definitions } from '../cpu/vectors/work-distribution.js';
import { greatestSkew, isFull, scalarKernels, skewAt, sweepWithin, type Span } from './clip.js';
import { SweepVectoriser } from './sweep-vectors.js';

/** What one thread keeps of the grid as it goes. Second-level caches are about this large. */
const CACHE_BYTES = 1 << 20;
/** A chunk of fewer bytes would not repay the arithmetic of its bounds. */
const CHUNK_BYTES = 16 << 10;
/** How many places a band may be skewed. Beyond that, memory is no longer the limit. */
const DEPTHS = { least: 16, most: 32, ofLine: 128 };
/** A band of fewer sweeps saves neither traffic nor barriers. */
const FEWEST_SWEEPS = 4;
/** Threads may idle on a grid as small as this, where barriers would cost more. */
const SMALL_GRID_BYTES = 64 << 10;

/** The sizes along one axis, in terms of inputs and of the team's size. */
interface Cut {
  readonly axis: Axis;
  readonly blocks: Polynomial;
  /** 1 if blocks shrink and leave gaps, and 0 if the one block is whole. */
  readonly hasGaps: Polynomial;
}

export function skewedVariant(loop: ParallelLoop, stencil: Stencil, options: NestOptions): Variant {
  const { periods } = stencil;
  const count = periods.to.minus(periods.from);
  const fewest = Math.ceil(FEWEST_SWEEPS / Math.max(1, stencil.sweeps.filter(isFull).length));
  const cuts = cutsOf(stencil, fewest, (_, value) => value);
  const height = heightOf(stencil, cuts, fewest);
  const groups = cuts.reduce((all, { blocks }) => all.times(blocks), poly(1));
  const gridBytes = cuts.reduce((all, { axis }) => all.times(extentOf(axis)), stencil.cellBytes);

  const scope = Scope.around(loop);
  const vectoriser = new SweepVectoriser(scope.inside({ ...periods, parallel: true }), options);
  const body = tileBody(stencil, fewest, vectoriser);
  const names = stencil.axes.map(({ name }) => name).join(', ');
  const steps: Step[] = [
    { rewrite: 'tile', detail: `${describeHeight(stencil, fewest)}, in chunks of ${names}` },
    ...vectoriser.steps,
  ];
  return {
    name: 'skewed',
    device: 'cpu',
    steps,
    conditions: [
      holds(count, '>=', fewest),
      ...stencil.axes.map((axis, at) => holds(extentOf(axis), '>=', widthFor(stencil, at, fewest))),
      or(
        holds(groups.times(4), '>=', poly(machine.units).times(3)),
        holds(gridBytes, '<=', SMALL_GRID_BYTES),
      ),
      ...vectoriser.conditions,
    ],
    distinct: true,
    layouts: [],
    laneBytes: options.laneBytes,
    gain: vectoriser.gain,
    passes: count.ceilDiv(height).times(phasesOf(cuts)),
    kernels: [
      ...scalarKernels(stencil),
      {
        name: 'tiles',
        body: [assign(lanes, index(laneCount(options.laneBytes))), ...body],
        groups: [groups],
        groupSize: [1],
      },
    ],
  };
}

type Naming = (name: string, value: Polynomial) => Polynomial;

const extentOf = ({ from, to }: Axis): Polynomial => to.minus(from);
const phasesOf = (cuts: readonly Cut[]): Polynomial =>
  cuts.reduce((all, { hasGaps }) => all.times(hasGaps.plus(1)), poly(1));

/** The narrowest block that outlasts so many periods. */
function widthFor(stencil: Stencil, at: number, periods: number): Polynomial {
  const { ahead, behind } = greatestSkew(stencil, at, poly(periods));
  return ahead.plus(behind).max(1);
}

/** As many blocks as threads, with as few as may be along the second axis. */
function cutsOf(stencil: Stencil, fewest: number, named: Naming): Cut[] {
  const [outer, inner] = stencil.axes;
  if (!outer) throw new Error('a stencil has no axis');
  const units = poly(machine.units);
  const most = (axis: Axis, at: number): Polynomial =>
    named(
      `${axis.name}_most`,
      extentOf(axis)
        .div(widthFor(stencil, at, fewest))
        .max(1),
    );
  const room = most(outer, 0);
  const across = inner && named(`${inner.name}_blocks`, units.ceilDiv(room).min(most(inner, 1)));
  const blocks = named(`${outer.name}_blocks`, units.div(across ?? 1).min(room));
  const first = { axis: outer, blocks, hasGaps: poly(1) };
  if (!inner || !across) return [first];
  const hasGaps = inner.isPeriodic ? poly(1) : named(`${inner.name}_gaps`, across.minus(1).min(1));
  return [first, { axis: inner, blocks: across, hasGaps }];
}

const cellsInCache = ({ cellBytes }: Stencil): Polynomial => poly(CACHE_BYTES).div(cellBytes);

/** The periods in a band: as many as the cache has room for, and as every block outlasts. */
function heightOf(stencil: Stencil, cuts: readonly Cut[], fewest: number): Polynomial {
  const cells = cellsInCache(stencil);
  const depth =
    cuts.length > 1
      ? cells.div(DEPTHS.most).min(DEPTHS.most).max(DEPTHS.least)
      : cells.div(2).min(DEPTHS.ofLine).max(DEPTHS.least);
  const wanted = depth.div(cuts[0]?.axis.ahead.max(1) ?? 1).max(fewest);
  return cuts
    .reduce((height, { axis, blocks }, at) => {
      const spare = extentOf(axis)
        .div(blocks)
        .minus(widthFor(stencil, at, 1));
      return height.min(spare.div(axis.ahead.plus(axis.behind).max(1)).plus(1));
    }, wanted)
    .max(1);
}

/** A grid that is large for the cache, or small for the team, gets fewer. */
function describeHeight({ axes, stepsPerPeriod }: Stencil, fewest: number): string {
  const depth = axes.length > 1 ? DEPTHS.most : DEPTHS.ofLine;
  const periods = Math.floor(depth / Math.max(1, Number(axes[0]?.ahead.constant ?? 1)));
  return `up to ${Math.max(periods, fewest) * stepsPerPeriod} steps at once`;
}

/** The places along each axis in one chunk. The innermost is as long as the cache allows. */
function chunksOf(stencil: Stencil, height: Polynomial, named: Naming): Polynomial[] {
  const [outer, inner] = stencil.axes;
  const fewest = named('fewest_cells', poly(CHUNK_BYTES).ceilDiv(stencil.cellBytes));
  if (!outer || !inner) return [fewest];
  const rows = outer.ahead.times(height.plus(1)).plus(1);
  const roomy = cellsInCache(stencil).div(rows).max(inner.ahead.times(height)).max(1);
  const width = named(`${inner.name}_chunk`, roomy);
  return [named(`${outer.name}_chunk`, fewest.ceilDiv(width.min(extentOf(inner)))), width];
}

/** One group's tile along one axis. */
interface Side {
  readonly axis: Axis;
  readonly chunk: Variable;
  readonly chunks: Polynomial;
  /** 1 for a gap, which may reach round the ring. */
  readonly isGap: Polynomial;
  /** Its part of a sweep with this skew, in the current chunk. */
  spanAt(ahead: Polynomial, behind: Polynomial): Span;
}

function tileBody(stencil: Stencil, fewest: number, vectoriser: SweepVectoriser): Body {
  const { periods } = stencil;
  const names = new Definitions();
  const named: Naming = (name, value) => names.name(name, value);
  const cuts = cutsOf(stencil, fewest, named);
  const height = named('height', heightOf(stencil, cuts, fewest));
  const lengths = chunksOf(stencil, height, named);
  const first = named(
    'first',
    poly(machine.pass).div(phasesOf(cuts)).times(height).plus(periods.from),
  );
  const count = named('periods', periods.to.minus(first).min(height));

  const group = newVariable('group', 'long');
  let [block, phase] = [poly(group), poly(machine.pass)];
  const sides = cuts.map(({ axis, blocks, hasGaps }, at): Side => {
    const own = (suffix: string, value: Polynomial): Polynomial =>
      named(`${axis.name}_${suffix}`, value);
    const [number, isGap] = [
      own('block', block.mod(blocks)),
      own('is_gap', phase.mod(hasGaps.plus(1))),
    ];
    [block, phase] = [block.div(blocks), phase.div(2)];
    const edge = (nth: Polynomial): Polynomial =>
      extentOf(axis).times(nth).div(blocks).plus(axis.from);
    const [start, end] = [own('start', edge(number.plus(isGap))), own('end', edge(number.plus(1)))];
    const shrinks = own('shrinks', hasGaps.minus(isGap));
    const most = greatestSkew(stencil, at, count);
    const reach = end
      .minus(start)
      .plus(poly(1).minus(shrinks).times(most.ahead))
      .plus(isGap.times(most.behind));
    const [chunk, length = poly(1)] = [newVariable(`${axis.name}_tile`, 'long'), lengths[at]];
    const corner = start.plus(length.times(chunk));
    return {
      axis,
      chunk,
      chunks: own('tiles', reach.ceilDiv(length)),
      isGap,
      spanAt: (ahead, behind) => ({
        from: corner.minus(ahead).max(start.plus(shrinks.times(behind)).minus(isGap.times(ahead))),
        to: corner
          .plus(length)
          .minus(ahead)
          .min(end.plus(isGap.times(behind)).minus(shrinks.times(ahead))),
      }),
    };
  });
  const elapsed = poly(periods.counter).minus(first);
  const band = forEach(
    periods.counter,
    first,
    first.plus(count),
    stencil.sweeps.flatMap((sweep) => sweepInChunk(sweep, sides, elapsed, vectoriser)),
  );
  const chunks = sides.reduce(
    (inner, { chunk, chunks: total }) => forEach(chunk, 0, total, [inner]),
    band,
  );
  return [assign(group, workItem('group_id')), ...names.body, chunks];
}

function sweepInChunk(
  sweep: Sweep,
  sides: readonly Side[],
  elapsed: Polynomial,
  vectoriser: SweepVectoriser,
): Body {
  const names = new Definitions();
  const laps = sides.map((side, at) => {
    const { axis } = side;
    const { ahead, behind } = skewAt(axis, sweep.courses[at] ?? axis, elapsed);
    const span = side.spanAt(ahead, behind);
    const [from, to] = [
      names.name(`${axis.name}_from`, span.from),
      names.name(`${axis.name}_to`, span.to),
    ];
    const lap = newVariable('lap', 'long');
    const back = extentOf(axis).times(lap);
    // The second lap takes what lies past the end. An empty span takes neither.
    const count = to.minus(axis.to).max(0).min(1).plus(1).min(to.minus(from).times(2));
    return { lap, count, span: { from: from.minus(back), to: to.minus(back) } };
  });
  const box = laps.map(({ span }) => span);
  const work = sweepWithin(sweep, box, vectoriser.clipFor(sweep));
  const nest = laps.reduceRight((inner, { lap, count }) => [forEach(lap, 0, count, inner)], work);
  return [...names.body, ...nest];
}
