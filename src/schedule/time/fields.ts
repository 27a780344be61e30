// The arrays that a stencil writes, as the planes that an overlapped tile keeps in local memory.

import { offsetOf } from '../../analysis/stencil/axes.js';
import { conditionsToBeSure, coveredRange, hullOf } from '../../analysis/stencil/coverage.js';
import { rangeOf, type Interval } from '../../analysis/stencil/coverage.js';
import type { Cell } from '../../analysis/stencil/grid.js';
import type { Found } from '../../analysis/stencil/stencil.js';
import type { Scope } from '../../analysis/scope.js';
import type { Memory } from '../../ir/memory.js';
import { isIllegal, type Illegal } from '../../ir/plan.js';
import type { Stencil } from '../../ir/stencil.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, type Scalar } from '../../symbolic/variable.js';

/** One interval for each axis. */
export type Box = readonly Interval[];

/** An access at a constant distance from its sweep's position. */
export interface Use extends Cell {
  readonly sweep: number;
  readonly along: readonly Polynomial[];
  /** The least and the greatest distance along each axis. */
  readonly offsets: readonly (readonly [number, number])[];
  readonly box: Box;
}

/** One scalar at each place of the grid: a whole array, or a plane or a member of one. */
export interface Field {
  readonly memory: Memory;
  readonly type: Scalar;
  readonly uses: readonly Use[];
  /** Its byte offset at the origin, and between neighbours along each axis. */
  readonly origin: Polynomial;
  readonly strides: readonly Polynomial[];
  /** The byte offsets that are safe to load. */
  readonly loadable: Interval;
  readonly accessed: Box;
  /** Takes in all its stores. Undefined if it has none. */
  readonly stored: Box | undefined;
  /** Boxes in which every place is stored to, and whether there are other stores besides. */
  readonly surelyStored: readonly Box[];
  readonly hasOtherStores: boolean;
  /** A box that each period stores to before it loads anything of the field. */
  readonly overwritten: Box | undefined;
}

export function fieldsOf({ stencil, cells }: Found, scope: Scope): Field[] | Illegal {
  const groups: Use[][] = [];
  for (const [sweep, own] of cells.entries()) {
    for (const cell of own) {
      const use = useOf(cell, sweep, stencil, scope);
      const { name } = cell.site.access.memory;
      if (!use)
        return { illegal: `the subscripts of \`${name}\` are not a counter plus a constant` };
      const group = groups.find(([first]) => first && mayShareBytes(first, use));
      if (!group) groups.push([use]);
      else if (group.every((each) => isAlike(each, use))) group.push(use);
      else return { illegal: `\`${name}\` is accessed with several types` };
    }
  }
  const fields = groups.map((uses) => fieldOf(uses, stencil, scope));
  return fields.find(isIllegal) ?? fields.flatMap((each) => (isIllegal(each) ? [] : each));
}

function useOf(cell: Cell, sweep: number, stencil: Stencil, scope: Scope): Use | undefined {
  const courses = stencil.sweeps[sweep]?.courses ?? [];
  const along = cell.along.flatMap((each) => each ?? []);
  const offsets = courses.flatMap((course, axis) => {
    const { low, high } = offsetOf(cell, axis, course, scope) ?? {};
    if (low?.constant === undefined || high?.constant === undefined) return [];
    return [[Number(low.constant), Number(high.constant)] as const];
  });
  const box = along.flatMap((each) => rangeOf(cell.site, each, scope) ?? []);
  const isPlain =
    cell.site.access.memory.kind === 'host' &&
    cell.across.every(({ constant }) => constant !== undefined) &&
    [along, offsets, box].every(({ length }) => length === courses.length);
  return isPlain ? { ...cell, sweep, along, offsets, box } : undefined;
}

function mayShareBytes(first: Use, second: Use): boolean {
  const gaps = first.across.map((each, at) => Number(second.across[at]?.minus(each).constant));
  const [mine, theirs] = [first.site.access, second.site.access];
  const bytes = gaps.pop() ?? 0;
  return (
    mine.memory === theirs.memory &&
    gaps.every((gap) => gap === 0) &&
    bytes < bytesOf(mine.type) &&
    -bytes < bytesOf(theirs.type)
  );
}

function isAlike(first: Use, second: Use): boolean {
  return (
    first.site.access.type === second.site.access.type &&
    first.across.every((each, at) => second.across[at]?.equals(each))
  );
}

function fieldOf(uses: readonly Use[], stencil: Stencil, scope: Scope): Field | Illegal {
  const [first] = uses;
  if (!first) throw new Error('a field has no use');
  const { memory, type, offset } = first.site.access;
  const { periods, sweeps } = stencil;
  const strides = first.strides.flatMap((each) => each ?? []);
  const sites = uses.map(({ site }) => site);
  const loadable = coveredRange(sites, ({ access }) => access.offset, periods, scope);
  if (!loadable) return { illegal: `every access to \`${memory.name}\` is under a condition` };

  const stores = uses.filter(({ site }) => site.writes);
  const fillsItsBox = ({ site, sweep, along }: Use): boolean => {
    const isRigid = sweeps[sweep]?.courses.every(
      ({ counter, shift }, axis) =>
        along[axis]?.minus(shift.plus(counter ?? 0)).constant !== undefined,
    );
    return isRigid === true && conditionsToBeSure(site, periods, scope) !== undefined;
  };
  const sure = stores.filter(fillsItsBox);
  const isFirstInEveryPeriod =
    sure.includes(first) &&
    first.site.guards.length === 0 &&
    uses.every(({ sweep, site }) => sweep !== first.sweep || site.writes);
  const keyOf = (box: Box): string => box.map(({ low, high }) => `${low.key} ${high.key}`).join();
  return {
    memory,
    type,
    uses,
    origin: strides.reduce(
      (rest, each, axis) => rest.minus(each.times(first.along[axis] ?? 0)),
      offset,
    ),
    strides,
    loadable,
    accessed: boxAround(uses) ?? first.box,
    stored: boxAround(stores),
    surelyStored: [...new Map(sure.map(({ box }) => [keyOf(box), box])).values()],
    hasOtherStores: sure.length < stores.length,
    overwritten: isFirstInEveryPeriod ? first.box : undefined,
  };
}

function boxAround(uses: readonly Use[]): Box | undefined {
  return uses[0]?.box.flatMap(
    (_, axis) => hullOf(uses.flatMap(({ box }) => box[axis] ?? [])) ?? [],
  );
}
