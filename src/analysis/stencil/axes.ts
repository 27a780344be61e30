// Places each sweep along one axis, and measures how far from there it reaches.

import type { Illegal } from '../../ir/plan.js';
import type { Axis, Course, Skew } from '../../ir/stencil.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Scope } from '../scope.js';
import { magnitudeOf } from './cases.js';
import { hullOf, rangeOf, type Interval } from './coverage.js';
import type { Cell } from './grid.js';
import { mayConflict, skewsOf, type Meeting, type Reach } from './skew.js';

/** The stores of one sweep may lie this far apart. Further, and it is worth cutting in two. */
const WIDEST_STORES = 8;
/** A dependence across this part of an axis leaves no room for tiles. */
const LEAST_EXTENT_PER_DISTANCE = 8n;

/** The course of a sweep with these cells, and the positions that it takes. */
export interface Placed extends Course, Interval {}

/** A sweep is where its first store is, or else its first load. */
export function placeAlong(axis: number, cells: readonly Cell[], scope: Scope): Placed | undefined {
  const onAxis = cells.filter(({ along }) => along[axis]);
  const anchor = onAxis.find(({ site }) => site.writes) ?? onAxis[0];
  const subscript = anchor?.along[axis];
  if (!anchor || !subscript) return undefined;
  const { site } = anchor;
  const loop = site.loops.find(({ counter }) => subscript.linearIn(counter)?.slope.equals(1));
  if (!loop || !scope.isKnownAtLaunch(subscript.minus(loop.counter))) {
    const range = rangeOf(site, subscript, scope);
    const isNarrow = range && Number(range.high.minus(range.low).constant) <= WIDEST_STORES;
    return isNarrow
      ? { ...range, high: range.low, counter: undefined, shift: range.low }
      : undefined;
  }
  if (!cells.every((each) => each.site.loops.includes(loop))) return undefined;
  const around = site.loops.slice(0, site.loops.indexOf(loop) + 1);
  const { facts } = around.reduce((outer, each) => outer.inside(each), scope);
  const { low, high } = facts.range(subscript, (each) => !scope.isInput(each));
  return low && high && { counter: loop.counter, shift: subscript.minus(loop.counter), low, high };
}

export function storesTogether(
  axis: number,
  cells: readonly Cell[],
  course: Course,
  scope: Scope,
): boolean {
  return cells.every((cell) => {
    if (!cell.site.writes || !cell.along[axis]) return true;
    const offset = offsetOf(cell, axis, course, scope);
    return offset && lengthOf(offset) <= WIDEST_STORES;
  });
}

/** Whether a sweep's own accesses meet only at equal positions, so that its parts are independent. */
export function meetsOnlyInPlace(
  axis: number,
  cells: readonly Cell[],
  { counter, shift }: Course,
): boolean {
  const isInPlace = (...both: Cell[]): boolean =>
    both.every(({ along }) => along[axis]?.equals(shift.plus(counter ?? 0)));
  const placeOf = ({ site, across }: Cell): Meeting => ({ ...site, ...site.access, across });
  return cells
    .filter(({ site }) => site.writes)
    .every((first) =>
      cells.every(
        (second) => !mayConflict(placeOf(first), placeOf(second)) || isInPlace(first, second),
      ),
    );
}

/** An array that does not follow the axis lies wholly at one place, as a scalar would. */
export function offsetOf(
  { site, along }: Cell,
  axis: number,
  { counter, shift }: Course,
  scope: Scope,
): Interval | undefined {
  const offset = (along[axis] ?? poly(0)).minus(shift).minus(counter ?? 0);
  // A case bounds `i` in `n - 1 - i`, but only hides the constant bounds of `k` in `i + k - i`.
  return [site.facts, site.wider]
    .flatMap((facts) => rangeOf({ ...site, facts }, offset, scope) ?? [])
    .toSorted((left, right) => widthOf(left) - widthOf(right))[0];
}

function widthOf({ low, high }: Interval): number {
  return Math.abs(magnitudeOf(high.minus(low)));
}

function lengthOf({ low, high }: Interval): number {
  return Math.max(Math.abs(magnitudeOf(low)), Math.abs(magnitudeOf(high)));
}

export interface Measured {
  readonly axis: Axis;
  readonly courses: readonly (Course & Skew)[];
}

export function measureAxis(
  name: string,
  axis: number,
  sweeps: readonly { readonly cells: readonly Cell[]; readonly placed: Placed }[],
  scope: Scope,
): Measured | Illegal {
  const { low: from, high } = boundsOf(
    sweeps.map(({ placed }) => placed),
    scope,
  );
  const extent = high.minus(from).plus(1);
  const reaches: Reach[] = [];
  let isPeriodic = false;
  for (const [sweep, { cells, placed }] of sweeps.entries()) {
    for (const cell of cells) {
      const { memory } = cell.site.access;
      // What only one fixed sweep touches, such as a trace of one point, ties it to nothing else.
      const isOwn = sweeps.every(
        (other) =>
          !other.cells.some(({ site }) => site.access.memory === memory) ||
          (!other.placed.counter && other.placed.shift.equals(placed.shift)),
      );
      if (isOwn) continue;
      const plain = offsetOf(cell, axis, placed, scope);
      const offset = plain && shortestOnRing(plain, extent);
      if (!offset || !isShort(offset, extent)) return tooFar(memory, name);
      isPeriodic ||= offset !== plain;
      const { site, along, across } = cell;
      const box = along.map((each) => each && rangeOf(site, each, scope));
      reaches.push({ ...offset, sweep, memory, writes: site.writes, box, across });
    }
  }
  // A boundary would otherwise seem to depend on the far one, and on all that runs beside it.
  const precedes = (first: Reach, second: Reach): boolean =>
    first.box.some((own, at) => {
      const gap = own && second.box[at]?.low.minus(own.high).minus(1);
      if (!gap || gap.constant !== undefined) return (gap?.constant ?? -1n) >= 0n;
      const spansAxis = at === axis && gap.minus(extent).constant !== undefined;
      if (spansAxis) scope.assume(gap);
      return spansAxis;
    });
  const { ofSweeps, ofPeriod } = skewsOf(
    reaches,
    sweeps.length,
    (first, second) => precedes(first, second) || precedes(second, first),
  );
  return {
    axis: { name, from, to: high.plus(1), isPeriodic, ...ofPeriod },
    courses: sweeps.map(({ placed: { counter, shift } }, at) => ({
      counter,
      shift,
      ...(ofSweeps[at] ?? ofPeriod),
    })),
  };
}

export function tooFar({ name }: { name: string }, axis: string): Illegal {
  return {
    illegal: `its steps depend on each other through \`${name}\` at any distance along \`${axis}\``,
  };
}

/**
 * The longest sweep's positions, widened to those that lie a constant away. The ends then stay plain
 * enough to recognise a dependence that leads round them. Any other position must lie between them.
 */
function boundsOf(placed: readonly Placed[], scope: Scope): Interval {
  const longest = placed.reduce((best, each) => (widthOf(each) > widthOf(best) ? each : best));
  const near = (end: Polynomial, other: Polynomial): Polynomial =>
    other.minus(end).constant === undefined ? end : other;
  const widened = placed.map(({ low, high }) => ({
    low: near(longest.low, low),
    high: near(longest.high, high),
  }));
  const plain = hullOf(widened) ?? longest;
  // A point that an input chooses, such as a source, is in the grid. A halo of unknown width is not.
  const isPoint = ({ counter }: Placed): boolean => !counter;
  const bounds = hullOf([plain, ...placed.filter((each) => !isPoint(each))]) ?? plain;
  const isWrapped = bounds.high.minus(bounds.low).isPlain;
  if (!isWrapped) return hullOf([bounds, ...placed]) ?? bounds;
  for (const { low, high } of placed.filter(isPoint))
    for (const margin of [low.minus(bounds.low), bounds.high.minus(high)])
      if (margin.constant === undefined || margin.constant < 0n) scope.assume(margin);
  return bounds;
}

/** The axis is closed to a ring, on which its two ends are neighbours. */
function shortestOnRing(offset: Interval, extent: Polynomial): Interval {
  const turned = [extent, extent.negated()]
    .map((turn) => ({ low: offset.low.plus(turn), high: offset.high.plus(turn) }))
    .filter(({ low, high }) => low.constant !== undefined && high.constant !== undefined);
  return turned.reduce((best, each) => (lengthOf(each) < lengthOf(best) ? each : best), offset);
}

/** A distance may be an input, such as a radius, but not one that the axis grows with. */
function isShort({ low, high }: Interval, extent: Polynomial): boolean {
  const growing = extent.terms.filter((each) => each.atoms.length > 0 && each.coefficient > 0n);
  return [low, high].every(({ terms, constantTerm, isPlain, constant }) => {
    const length = (constantTerm < 0n ? -constantTerm : constantTerm) * LEAST_EXTENT_PER_DISTANCE;
    const grows = terms.some(({ key }) => growing.some((each) => each.key === key));
    const isSimple = constant !== undefined || (isPlain && extent.isPlain);
    return isSimple && !grows && length <= (extent.constant ?? length);
  });
}
