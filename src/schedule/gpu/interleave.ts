// Index reordering, as a view: the accesses of a band, moved to where a layout puts their cells.
//
//   p[i].x   or   f[9 * i + q]   becomes   f[i / 32][q][i % 32]
//
// Records are whatever neighbouring work-items are apart: structs, trailing dimensions or whole
// rows. Every offset has a place, so any access is legal that stays within one cell. Where ranges
// show which part of an offset picks the record, no division by the record's size is left.

import type { Scope } from '../../analysis/scope.js';
import { conditionsToFit, splitAt } from '../../analysis/shape.js';
import { sitesOf, type Site } from '../../analysis/sites.js';
import type { Memory } from '../../ir/memory.js';
import type { Layout } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import { mapPlaces } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf } from '../../symbolic/variable.js';

/** The records in a block. The runtime's permutation kernel has the same number. */
export const BLOCK = 32;

/** Whether an access lies within one cell, wherever it lands. */
export function fitsCell({ offset, type }: Place, cellBytes: number): boolean {
  const cell = BigInt(cellBytes);
  const isAligned = offset.terms.every((each) => !each.key || each.coefficient % cell === 0n);
  return isAligned && withinCell(offset, cellBytes) + bytesOf(type) <= cellBytes;
}

function withinCell({ constantTerm }: Polynomial, cellBytes: number): number {
  const cell = BigInt(cellBytes);
  return Number(((constantTerm % cell) + cell) % cell);
}

export function interleaved(body: Body, layouts: readonly Layout[], scope: Scope): Body {
  const layoutOf = new Map<Memory, Layout>(layouts.map((layout) => [layout.memory, layout]));
  const moves = new Map<Memory, Map<string, Polynomial>>();
  for (const site of sitesOf(body, scope.facts)) {
    const { memory, offset } = site.access;
    const layout = layoutOf.get(memory);
    if (!layout) continue;
    const known = moves.get(memory) ?? new Map<string, Polynomial>();
    const [earlier, moved] = [known.get(offset.key), bySubscripts(site, layout, scope)];
    const agrees = moved && (!earlier || earlier.equals(moved));
    moves.set(memory, known.set(offset.key, agrees ? moved : byDivision(offset, layout)));
  }
  return mapPlaces(body, ({ memory, offset }) => ({
    memory,
    offset: moves.get(memory)?.get(offset.key) ?? offset,
  }));
}

function bySubscripts(
  { access, facts }: Site,
  layout: Layout,
  scope: Scope,
): Polynomial | undefined {
  const split = splitAt(access.offset, layout.recordBytes, facts, scope);
  const last = layout.recordBytes.minus(bytesOf(access.type));
  const conditions = split && conditionsToFit(split, poly(0), last, facts);
  if (!conditions) return undefined;
  for (const claim of conditions) scope.assume(claim);
  const within = withinCell(access.offset, layout.cellBytes);
  return placed(split.row, split.column.minus(within), layout).plus(within);
}

function byDivision(offset: Polynomial, layout: Layout): Polynomial {
  const within = withinCell(offset, layout.cellBytes);
  const start = offset.minus(within);
  return placed(start.div(layout.recordBytes), start.mod(layout.recordBytes), layout).plus(within);
}

/** The runtime takes a layout only if no offset is negative, so division rounds down. */
function placed(
  record: Polynomial,
  column: Polynomial,
  { cellBytes, recordBytes }: Layout,
): Polynomial {
  const blocks = record.div(BLOCK).times(recordBytes.minus(cellBytes)).times(BLOCK);
  return blocks.plus(record.times(cellBytes)).plus(column.times(BLOCK));
}
