// Finds the parts of arrays that a band only reads, and that a tile could hold in local memory.
//
// A window is a box in an array. Each of its dimensions has a stride, and a subscript made of the
// counters that move within a tile: in `in[y + dy][x + dx]`, they are `y + dy` and `x + dx`. It is
// only a cache, so the array need not really have that shape. What must be proved is that the
// program reads every cell that is fetched; accesses under other than affine guards stay global.

import { definitionsAtLoads } from '../../analysis/definitions.js';
import { mayOverlap } from '../../analysis/overlap.js';
import type { Site } from '../../analysis/sites.js';
import { conjunctsOf, decide, inequalitiesOf } from '../../ir/conditions.js';
import type { Memory } from '../../ir/memory.js';
import type { Body, For } from '../../ir/statement.js';
import { accessesOf, memoriesWritten, variablesWritten, type Access } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { project } from '../../symbolic/constraints.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar, type Variable } from '../../symbolic/variable.js';
import { extentOf, type Axis, type Band } from '../loops/band.js';
import { SubscriptSplitter, type NonAffineSubscript } from './non-affine.js';
import { reachOf } from './lanes.js';

export interface Window {
  readonly memory: Memory;
  readonly type: Scalar;
  /** The loop in whose strips it is filled. Without one, it is filled once for the tile. */
  readonly strip: For | undefined;
  /** The offset at which all subscripts are 0. It is the same for the whole tile. */
  readonly base: Polynomial;
  /** Smallest stride first. */
  readonly dimensions: readonly Dimension[];
  /** Further terms of the base, which take code to work out. */
  readonly fixed: readonly NonAffineSubscript[];
  /** Whether it is safe to fetch the cells that a strided walk steps over. */
  readonly fillsGaps: boolean;
  readonly reads: readonly Read[];
}

export interface Dimension {
  readonly stride: Polynomial;
  /** The multiple of each counter in the subscript. */
  readonly steps: ReadonlyMap<Variable, number>;
  /** What the subscript adds to the offset, if not a multiple of the stride. */
  readonly nonAffine?: NonAffineSubscript;
}

export interface Read {
  readonly site: Site;
  /** The constant in each subscript. */
  readonly shift: readonly number[];
  /** The counters that move within the window, with their whole ranges. */
  readonly moving: readonly Axis[];
  /** Polynomials that are all non-negative exactly when the read happens. */
  readonly domain: readonly Polynomial[];
  /** The loads that only find its address. */
  readonly lookups: readonly Access[];
}

/** A loop of up to this many iterations lies wholly inside a window. */
const SHORT_LOOP = 15n;
/** Counters share a dimension if their strides differ by at most this factor. */
const WIDEST_STEP = 4n;
const WIDEST_SHIFT = 8n;
/** Stands for the distance between rows that lie anywhere. */
const FAR = poly(2 ** 30);

export function isShort(loop: Axis): boolean {
  return (
    loop.from.constant !== undefined &&
    (loop.to.constant ?? 1n << 62n) - loop.from.constant <= SHORT_LOOP
  );
}

/** `shared` holds the loops that all work-items of a group can run together. */
export function windowsOf(band: Band, sites: readonly Site[], shared: ReadonlySet<For>): Window[] {
  const [written, assigned] = [memoriesWritten(band.body), variablesWritten(band.body)];
  const [definitions, splitter] = [definitionsAtLoads(band.body), new SubscriptSplitter()];
  const windows: (Window & { key: string; reads: Read[] })[] = [];
  const varying = new Set([...assigned, ...band.axes.map(({ counter }) => counter)]);
  const mayChange = (read: Site): boolean => {
    const writes = sites.filter((site) => site.writes && site.access.memory === read.access.memory);
    return (
      writes.some(({ access }) => access.offset.equals(read.access.offset)) ||
      writes.some((write) => mayOverlap(read, write, varying, band.scope))
    );
  };
  for (const site of sites) {
    const { memory, type, offset } = site.access;
    const known = definitions.get(site.access);
    if (!site.certain || !known) continue;
    const depth = site.loops.findLastIndex((loop) => !isShort(loop));
    const strip = site.loops[depth];
    if (strip && !shared.has(strip)) continue;
    const isBesideWrites = written.has(memory);
    if (isBesideWrites && (!strip || mayChange(site))) continue;
    const moving = [...band.axes, ...site.loops.slice(Math.max(depth, 0))];
    const parts = splitter.split(
      offset,
      moving.map(({ counter }) => counter),
      known,
    );
    const [layout, domain] = [
      parts && dimensionsOf(parts.affine, type, moving),
      domainOf(site, moving),
    ];
    if (!parts || !layout || !domain) continue;
    const isSettled = (variable: Variable): boolean =>
      !assigned.has(variable) || site.loops.some(({ counter }) => counter === variable);
    const isKnown =
      [...offset.variables].every((each) => isSettled(each) || known.has(each)) &&
      domain.every(({ variables }) => [...variables].every(isSettled));
    if (!isKnown || parts.nonAffine.some(({ shift }) => Math.abs(shift) > WIDEST_SHIFT)) continue;

    // The members of one gathered record are fetched as well by a vector load.
    const isGathered = parts.nonAffine.some(({ stride }) => !stride);
    if (isGathered && layout.dimensions.every(({ steps }) => steps.size === 0) && !strip) continue;

    const { base } = layout;
    const dimensions = withNonAffine(layout.dimensions, parts.nonAffine);
    const fixed = parts.nonAffine.filter(({ steps }) => steps.size === 0);
    const key = [...dimensions.map(keyOfDimension), ...fixed.map((each) => each.key)].join(';');
    const lookups = accessesOf(parts.nonAffine.flatMap((each) => each.definitions));
    const join = (window: (typeof windows)[number]): unknown => {
      const isAlike = window.memory === memory && window.type === type && window.strip === strip;
      const shift = isAlike && window.key === key && shiftOf(base.minus(window.base), dimensions);
      return shift && window.reads.push({ site, shift, moving, domain, lookups });
    };
    if (windows.some(join)) continue;
    const shift = dimensions.map(({ nonAffine }) => nonAffine?.shift ?? 0);
    const reads = [{ site, shift, moving, domain, lookups }];
    const fillsGaps = !isBesideWrites && !dimensions.some(({ nonAffine }) => nonAffine);
    windows.push({ memory, type, strip, base, dimensions, fixed, fillsGaps, reads, key });
  }
  const lookups = new Set(windows.flatMap(({ reads }) => reads.flatMap((read) => read.lookups)));
  return windows.filter(({ reads }) => !reads.every(({ site }) => lookups.has(site.access)));
}

function keyOfDimension({ stride, steps, nonAffine }: Dimension): string {
  return [
    stride.key,
    nonAffine?.key,
    ...[...steps].map(([{ id }, step]) => `${step} ${id}`),
  ].join();
}

function withNonAffine(
  affine: readonly Dimension[],
  subscripts: readonly NonAffineSubscript[],
): readonly Dimension[] {
  const added = subscripts.flatMap((nonAffine) =>
    nonAffine.steps.size > 0
      ? { stride: nonAffine.stride ?? FAR, steps: nonAffine.steps, nonAffine }
      : [],
  );
  if (added.length === 0) return affine;
  const isReplaced = ({ stride, steps }: Dimension): boolean =>
    steps.size === 0 && added.some((each) => each.stride.equals(stride));
  const reach = ({ stride }: Dimension): number => (stride === FAR ? Infinity : reachOf(stride));
  return [...affine.filter((each) => !isReplaced(each)), ...added].sort(
    (a, b) => reach(a) - reach(b) || 0,
  );
}

function dimensionsOf(
  offset: Polynomial,
  type: Scalar,
  moving: readonly Axis[],
): Pick<Window, 'base' | 'dimensions'> | undefined {
  const slopes: { counter: Variable; slope: Polynomial }[] = [];
  let base = offset;
  for (const { counter } of moving) {
    const linear = base.linearIn(counter);
    if (!linear || moving.some((other) => linear.slope.mentions(other.counter))) return undefined;
    if (!linear.slope.isZero) slopes.push({ counter, slope: linear.slope });
    base = linear.rest;
  }
  const dimensions = [{ stride: poly(bytesOf(type)), steps: new Map<Variable, number>() }];
  for (const { counter, slope } of slopes.sort((a, b) => reachOf(a.slope) - reachOf(b.slope))) {
    const last = dimensions.at(-1);
    const step = last && slope.dividedExactly(last.stride)?.constant;
    const limit = last?.steps.size ? WIDEST_STEP : 1n;
    if (step && step <= limit && -step <= limit) last.steps.set(counter, Number(step));
    else dimensions.push({ stride: slope, steps: new Map([[counter, 1]]) });
  }
  return { base, dimensions };
}

/** The gap between two reads as a small number of steps in each dimension. */
function shiftOf(gap: Polynomial, dimensions: readonly Dimension[]): number[] | undefined {
  let rest = gap;
  const shift: number[] = [];
  for (const { stride, nonAffine } of dimensions.toReversed()) {
    if (nonAffine) {
      shift.unshift(nonAffine.shift);
      continue;
    }
    const steps = stride.constant
      ? BigInt(Math.round(Number(rest.constantTerm) / Number(stride.constant)))
      : rest.longDivision(stride).quotient.constant;
    if (steps === undefined || steps > WIDEST_SHIFT || -steps > WIDEST_SHIFT) return undefined;
    rest = rest.minus(stride.times(steps));
    shift.unshift(Number(steps));
  }
  return rest.isZero ? shift : undefined;
}

function domainOf({ guards, facts }: Site, moving: readonly Axis[]): Polynomial[] | undefined {
  const constraints = moving.flatMap((axis) => rangeConstraints(axis));
  for (const condition of guards.flatMap(conjunctsOf)) {
    const inequalities = inequalitiesOf(oneSided(condition, facts));
    if (!inequalities) return undefined;
    constraints.push(...inequalities);
  }
  return constraints;
}

/** `x != 0` is `x > 0` where `x` is never negative. */
function oneSided(condition: Value, facts: Facts): Value {
  if (condition.kind !== 'comparison' || condition.operator !== '!=') return condition;
  if (decide(facts, { ...condition, operator: '>=' })) return { ...condition, operator: '>' };
  return decide(facts, { ...condition, operator: '<=' })
    ? { ...condition, operator: '<' }
    : condition;
}

function rangeConstraints(axis: Axis): Polynomial[] {
  const position = poly(axis.counter).minus(axis.from);
  return [position, extentOf(axis).minus(position).minus(1)];
}

export function subscriptOf({ steps }: Dimension): Polynomial {
  return [...steps].reduce((sum, [counter, step]) => sum.plus(poly(counter).times(step)), poly(0));
}

/**
 * Where the program reads the cell with these subscripts: alternatives, each a list of
 * polynomials that must not be negative. Undefined if that cannot be said exactly.
 */
export function cellsRead(
  window: Window,
  subscripts: readonly Variable[],
): Polynomial[][] | undefined {
  const alternatives: Polynomial[][] = [];
  for (const { read, low, high } of boxesOf(window.reads)) {
    let constraints = [...read.domain];
    const free = read.moving.map(({ counter }) => counter).reverse();
    window.dimensions.forEach((dimension, at) => {
      const shift = poly(subscripts[at] ?? 0).minus(subscriptOf(dimension));
      constraints = [...constraints, shift.minus(low[at] ?? 0), poly(high[at] ?? 0).minus(shift)];
    });
    const projected = project(constraints, free, window.fillsGaps);
    if (!projected) return undefined;
    alternatives.push(projected);
  }
  return alternatives;
}

interface Box {
  readonly read: Read;
  readonly low: readonly number[];
  readonly high: readonly number[];
}

/** Joins reads with one domain whose shifts fill a box, such as the nine of a 3 x 3 stencil. */
function boxesOf(reads: readonly Read[]): Box[] {
  let boxes = reads.map((read): Box => ({ read, low: read.shift, high: read.shift }));
  for (const axis of reads[0]?.shift.keys() ?? []) {
    const across = (ends: readonly number[]): string => ends.with(axis, 0).join();
    const open = new Map<string, Box[]>();
    for (const box of boxes.sort((a, b) => (a.low[axis] ?? 0) - (b.low[axis] ?? 0))) {
      const key = [across(box.low), across(box.high), ...box.read.domain.map((c) => c.key)].join(
        ';',
      );
      const row = open.get(key) ?? [];
      const last = row.at(-1);
      const touches = last && (box.low[axis] ?? 0) <= (last.high[axis] ?? 0) + 1;
      open.set(key, touches ? row.with(-1, { ...last, high: box.high }) : [...row, box]);
    }
    boxes = [...open.values()].flat();
  }
  return boxes;
}

/** Variables for the subscripts of one cell. */
export function cellVariables({ memory, dimensions }: Window): Variable[] {
  return dimensions.map((_, at) => newVariable(`${memory.name}_${at}`, 'long'));
}

/** The code that finds the cell with these subscripts in the program's array, and its offset. */
export function addressOf(
  { base, fixed, dimensions }: Window,
  subscripts: readonly Variable[],
): { body: Body; offset: Polynomial } {
  const parts = [
    ...fixed.map((each) => each.at()),
    ...dimensions.map(
      ({ stride, nonAffine }, at) =>
        nonAffine?.at(subscripts[at]) ?? { body: [], offset: stride.times(subscripts[at] ?? 0) },
    ),
  ];
  return {
    body: parts.flatMap(({ body }) => body),
    offset: parts.reduce((sum, { offset }) => sum.plus(offset), base),
  };
}
