// Chooses layouts. Each loop prefers records as long as its work-items are apart. Each array
// then gets the one layout that costs least over all the loops of the file; a loop that this does
// not suit also keeps a version in its own, and the runtime decides when to transpose.

import { declaredStrides } from '../../analysis/declared.js';
import { SECTOR_BYTES, sectorsPerLane } from '../../cost/sectors.js';
import type { HostMemory } from '../../ir/memory.js';
import type { Layout } from '../../ir/plan.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf } from '../../symbolic/variable.js';

import { extentOf, type Axis, type Band } from '../loops/band.js';
import { variablePart } from '../loops/forward.js';
import { suitsCell, WORD_BYTES } from './interleave.js';
import { reachOf, typicalPoints, typicalTrips, type Use } from './lanes.js';

/** How one loop uses one array, with a work-item for each point. */
export interface LayoutPreference {
  readonly memory: HostMemory;
  readonly uses: readonly (Use & { readonly band: Band })[];
  readonly cellBytes: number;
  /** The record size that would coalesce it, if the host's layout does not. */
  readonly preferred: Polynomial | undefined;
}

interface CommonLayout {
  readonly cellBytes: number;
  readonly record: bigint;
  /** Some loop reaches the array through a pointer. */
  readonly isPointer: boolean;
}

/** For each array of a file by `arrayKeyOf`, its layout on the device. */
export type GlobalLayouts = ReadonlyMap<string, CommonLayout>;

/** A layout must save at least this fraction of an array's sectors. */
const WORTHWHILE = 0.7;

export function preferencesOf(
  parts: readonly { band: Band; uses: readonly Use[] }[],
): LayoutPreference[] {
  const all = parts.flatMap(({ band, uses }) => uses.map((use) => ({ ...use, band })));
  return [...new Set(all.map(({ site }) => site.access.memory))].flatMap((memory) => {
    if (memory.kind !== 'host') return [];
    const uses = all.filter(({ site }) => site.access.memory === memory);
    const cellBytes = cellFor(uses);
    const preference = { memory, uses, cellBytes, preferred: undefined };
    const records = new Map<string, Polynomial>();
    for (const { stride, band } of uses) {
      const isRecord =
        stride?.dividedExactly(cellBytes) && [...stride.variables].every(band.scope.isInput);
      if (stride && isRecord && (stride.constant ?? Infinity) > cellBytes)
        records.set(stride.key, stride);
    }
    const preferred = cheapest([...records.values()], (record) => sectorsOf(preference, record));
    const pays =
      preferred &&
      suits(preference, cellBytes) &&
      sectorsOf(preference, preferred) < WORTHWHILE * sectorsOf(preference);
    return pays ? { ...preference, preferred } : preference;
  });
}

/** The size of the accesses; a word if they differ, and some are as wide as one. */
function cellFor(uses: readonly Use[]): number {
  const sizes = new Set(uses.map(({ site }) => bytesOf(site.access.type)));
  return sizes.size > 1 ? Math.min(Math.max(...sizes), WORD_BYTES) : Math.max(...sizes);
}

/** What it costs to transpose all that lies between the loop's first and last byte, once. */
export function transposingSectors({ uses }: LayoutPreference): number {
  const shapes = new Map(uses.map((use) => [variablePart(use.site.access.offset), use]));
  const spans = [...shapes.values()].flatMap(({ band, site: { loops, access } }) =>
    [...band.axes, ...loops].map(
      (axis) =>
        typicalTrips(axis) * reachOf(access.offset.linearIn(axis.counter)?.slope ?? poly(0)),
    ),
  );
  return (2 * Math.max(...spans)) / SECTOR_BYTES;
}

/** In a typical run of the loop, with records of this size or in the host's layout. */
export function sectorsOf({ uses, cellBytes }: LayoutPreference, record?: Polynomial): number {
  return uses.reduce(
    (sum, use) => sum + typicalPoints(use.band.axes) * use.times * laneCost(use, cellBytes, record),
    0,
  );
}

function laneCost(
  { stride, site }: Use,
  cellBytes: number,
  record: Polynomial | undefined,
): number {
  if (!record || !stride || stride.isZero) return sectorsPerLane(stride);
  const words = Math.ceil(bytesOf(site.access.type) / cellBytes);
  return words * sectorsPerLane(stride.dividedExactly(record)?.times(cellBytes));
}

function suits({ uses }: LayoutPreference, cellBytes: number): boolean {
  return uses.every(({ site }) => suitsCell(site.access, cellBytes));
}

export function hasLayout(preference: LayoutPreference, global: GlobalLayouts): boolean {
  return commonLayoutOf(preference, global) !== undefined;
}

/** A pointer may be any array, so it also takes the layout of one whose records it agrees with. */
function commonLayoutOf(
  preference: LayoutPreference,
  global: GlobalLayouts,
): CommonLayout | undefined {
  const { memory, preferred, cellBytes } = preference;
  const agrees = (layout: CommonLayout): boolean =>
    layout.isPointer && layout.record === preferred?.constant && layout.cellBytes === cellBytes;
  return (
    global.get(arrayKeyOf(preference)) ??
    (memory.objectBytes ? undefined : [...global.values()].find(agrees))
  );
}

/**
 * Arrays of structs are matched across functions by their type, and others by name and shape. A
 * wrong match costs only time.
 */
function arrayKeyOf({ memory }: LayoutPreference): string {
  const { name, pointee } = memory;
  const record = pointee?.kind === 'record' ? pointee.record : undefined;
  const struct = record?.tag ?? record?.typedefName;
  return `${struct ? `struct ${struct}` : name} ${declaredStrides(memory).join()}`;
}

/** `pressing` are those of the preferences that their loops would act on. */
export function globalLayouts(
  preferences: readonly LayoutPreference[],
  pressing: readonly LayoutPreference[],
): GlobalLayouts {
  const layouts = new Map<string, CommonLayout>();
  for (const key of new Set(pressing.map(arrayKeyOf))) {
    const users = preferences.filter((each) => arrayKeyOf(each) === key);
    const cellBytes = cellFor(users.flatMap((each) => each.uses));
    const sizes = new Set(
      pressing
        .filter((each) => arrayKeyOf(each) === key)
        .map(({ preferred }) => preferred?.constant),
    );
    const records = [...sizes].flatMap((size) =>
      size && size % BigInt(cellBytes) === 0n ? poly(size) : [],
    );
    const total = (record?: Polynomial): number =>
      users.reduce((sum, each) => sum + sectorsOf(each, record), 0);
    const best = cheapest(records, total);
    if (best && total(best) < WORTHWHILE * total())
      layouts.set(key, {
        cellBytes,
        record: best.constantTerm,
        isPointer: users.some(({ memory }) => !memory.objectBytes),
      });
  }
  return layouts;
}

/** The loop's arrays in their global layouts or, with `isOwn`, in the ones that it prefers. */
export function layoutsFor(
  preferences: readonly LayoutPreference[],
  global: GlobalLayouts,
  isOwn: boolean,
): Layout[] {
  return preferences.flatMap((preference) => {
    const common = commonLayoutOf(preference, global);
    const cellBytes =
      common && suits(preference, common.cellBytes) ? common.cellBytes : preference.cellBytes;
    let recordBytes =
      common?.cellBytes === cellBytes && suits(preference, cellBytes)
        ? poly(common.record)
        : undefined;
    if (isOwn) {
      const own = preference.preferred?.dividedExactly(cellBytes) && preference.preferred;
      if (sectorsOf(preference, own) < WORTHWHILE * sectorsOf(preference, recordBytes))
        recordBytes = own;
    }
    if (!recordBytes) return [];
    return {
      memory: preference.memory,
      cellBytes,
      recordBytes,
      saving: savingOf(preference, recordBytes),
    };
  });
}

function savingOf({ uses, cellBytes }: LayoutPreference, record: Polynomial): Polynomial {
  const byPlace = new Map<Band | Axis, { use: LayoutPreference['uses'][number]; bytes: number }>();
  const seen = new Set<string>();
  for (const use of uses) {
    const { access, loops, writes } = use.site;
    const key = `${writes} ${access.offset.key}`;
    if (seen.has(key)) continue;
    seen.add(key);
    const saved = laneCost(use, cellBytes, undefined) - laneCost(use, cellBytes, record);
    const where = loops.at(-1) ?? use.band;
    byPlace.set(where, { use, bytes: (byPlace.get(where)?.bytes ?? 0) + saved * SECTOR_BYTES });
  }
  return [...byPlace.values()].reduce((sum, { use: { band, site }, bytes }) => {
    const trips = [...band.axes, ...site.loops].map((axis) =>
      band.scope.isKnownAtLaunch(extentOf(axis)) ? extentOf(axis) : poly(typicalTrips(axis)),
    );
    return sum.plus(trips.reduce((left, right) => left.times(right), poly(Math.round(bytes))));
  }, poly(0));
}

function cheapest<T>(candidates: readonly T[], costOf: (candidate: T) => number): T | undefined {
  return candidates.toSorted((left, right) => costOf(left) - costOf(right))[0];
}
