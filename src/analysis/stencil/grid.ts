// Lays the arrays that a time loop writes over one grid: which subscript of each runs along each axis.

import type { Memory } from '../../ir/memory.js';
import type { For } from '../../ir/statement.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../../symbolic/variable.js';
import type { Scope } from '../scope.js';
import { shapeWith, stridesOf } from '../shape.js';
import type { Site } from '../sites.js';
import { magnitudeOf, type Case } from './cases.js';

/** For each array, the bytes between neighbours along each axis. */
export type Strides = Map<Memory, (Polynomial | undefined)[]>;

/** An access, as coordinates. */
export interface Cell {
  readonly site: Case;
  /** One for each axis, unless the array does not follow it. */
  readonly along: readonly (Polynomial | undefined)[];
  readonly strides: readonly (Polynomial | undefined)[];
  /** Its other subscripts, such as a plane, a member or an axis that is not tiled. */
  readonly across: readonly Polynomial[];
}

/** A loop this short goes over components or a stencil's own points. */
const FEW_TRIPS = 10n;

/** Remainders, such as the colour in a red-black ordering, do not move an access far. */
function slopeOf(offset: Polynomial, counter: Variable): Polynomial | undefined {
  const steady = offset.mapAtoms(({ kind }) => (kind === 'mod' ? poly(0) : undefined));
  return steady.linearIn(counter)?.slope;
}

/** The loops that take a store across its array, outermost first. */
export function spaceLoopsOf({ loops, access }: Site): For[] {
  return loops.filter(({ counter, from, to }) => {
    const isLong = (to.minus(from).constant ?? FEW_TRIPS) >= FEW_TRIPS;
    return isLong && slopeOf(access.offset, counter)?.isZero === false;
  });
}

/** The store that spans the most dimensions. Its loops give the axes. */
export function mainStoreOf(sites: readonly Case[]): Case | undefined {
  const depthOf = (site: Case): number => spaceLoopsOf(site).length;
  return sites.filter(({ writes }) => writes).toSorted((a, b) => depthOf(b) - depthOf(a))[0];
}

/** A loop that follows an axis in one array does so in every array that it subscripts. */
export function stridesAlong(main: Case, count: number, sites: readonly Case[]): Strides {
  const strides: Strides = new Map();
  const axisOf = new Map<For, number>();
  const seed = (store: Case): void =>
    spaceLoopsOf(store)
      .slice(0, count)
      .forEach((loop, axis) => axisOf.set(loop, axis));
  seed(main);
  for (let known = -1; known < strides.size + axisOf.size;) {
    known = strides.size + axisOf.size;
    for (const { access, loops } of sites) {
      for (const loop of loops) {
        const slope = slopeOf(access.offset, loop.counter);
        if (!slope || magnitudeOf(slope) <= 0) continue;
        const own = strides.get(access.memory) ?? [];
        const axis = axisOf.get(loop) ?? own.findIndex((each) => each?.equals(slope));
        if (axis < 0) continue;
        own[axis] ??= slope;
        axisOf.set(loop, axis);
        strides.set(access.memory, own);
      }
    }
    if (known < strides.size + axisOf.size) continue;
    // Fields that share no sweep with the others are free to lie anywhere.
    const apart = mainStoreOf(sites.filter(({ access }) => !strides.has(access.memory)));
    if (apart && spaceLoopsOf(apart).length >= spaceLoopsOf(main).length) seed(apart);
  }
  return strides;
}

/** The cells of all the accesses to one array. Records the conditions under which rows hold them. */
export function cellsOf(
  sites: readonly Case[],
  strides: readonly (Polynomial | undefined)[],
  scope: Scope,
): Cell[] {
  const axes = strides.flatMap((each) => each ?? []);
  const wanted = shapeWith(sites, [...axes, ...outerStrides(sites, axes, scope)], scope);
  const shape = wanted.conditions.some(isHopeless) ? shapeWith(sites, [], scope) : wanted;
  // An access of several bytes would span several places of an axis whose stride is one byte.
  const widest = Math.max(...sites.map(({ access }) => bytesOf(access.type)));
  const places = [...strides].map((each) =>
    each && magnitudeOf(each) >= widest ? shape.strides.findIndex((it) => each.equals(it)) : -1,
  );
  for (const condition of shape.conditions) scope.assume(condition);
  return sites.map((site) => {
    const subscripts = shape.subscripts(site);
    return {
      site,
      strides,
      along: places.map((at) => subscripts[at]),
      across: subscripts.filter((_, at) => !places.includes(at)),
    };
  });
}

/** A condition such as `m >= n * m` would cost a kernel that never runs. */
function isHopeless(constraint: Polynomial): boolean {
  const degreeOf = (sign: bigint): number =>
    Math.max(...constraint.terms.map((it) => (it.coefficient * sign > 0n ? it.atoms.length : 0)));
  return constraint.isPlain && degreeOf(-1n) > Math.max(1, degreeOf(1n));
}

/** Those of dimensions outside the grid, such as the two time levels in `a[t % 2][i][j]`. */
function outerStrides(
  sites: readonly Case[],
  axes: readonly Polynomial[],
  scope: Scope,
): Polynomial[] {
  const widest = Math.max(0, ...axes.map(magnitudeOf));
  const looping = sites.filter((site) => spaceLoopsOf(site).length >= axes.length);
  const fixedPart = ({ access }: Case): Polynomial =>
    access.offset.substitute((each) => (scope.isInput(each) ? undefined : poly(0)));
  const [first, ...others] = looping.filter(({ writes }) => writes).map(fixedPart);
  const gaps = others.flatMap((each) => (first ? [each.minus(first), first.minus(each)] : []));
  const isOuter = (stride: Polynomial): boolean =>
    magnitudeOf(stride) >= widest * Number(FEW_TRIPS);
  const looped = stridesOf(
    looping.map(({ access }) => access.offset),
    scope,
  ).filter(isOuter);
  const planes = gaps.filter(isOuter).toSorted((a, b) => magnitudeOf(a) - magnitudeOf(b));
  return axes.length > 0 ? [...looped, ...planes.slice(0, 1)] : [];
}
