// Index reordering, as a view: the accesses of a band, moved to where a layout puts their cells.
//
//   p[i].x   or   f[9 * i + q]   becomes   f[i / 32][q][i % 32]
//
// Records are whatever neighbouring work-items are apart: structs, trailing dimensions or whole
// rows. Every offset has a place, so any access is legal that stays within one cell, or fills two:
// a double among floats is kept as two words, so that both coalesce. Where ranges show which part
// of an offset picks the record, no division by the record's size is left.

import type { Scope } from '../../analysis/scope.js';
import { conditionsToFit, splitAt } from '../../analysis/shape.js';
import { sitesOf, type Site } from '../../analysis/sites.js';
import { hasUnsafeDivisor } from '../../analysis/speculation.js';
import { assign, binary, constant, convert, index, load, read, store } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Layout } from '../../ir/plan.js';
import type { Assign, Body } from '../../ir/statement.js';
import { rewriteBody, rewriteValues } from '../../ir/traverse.js';
import { mapPlaces, variablesWritten, type Access } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { simplify } from '../../symbolic/simplify.js';
import { bytesOf, newVariable, type Scalar } from '../../symbolic/variable.js';
import type { Walk } from './align.js';

/** The records in a block. The runtime's permutation kernel has the same number. */
const BLOCK = 32;
export const WORD_BYTES = 4;

/** Whether an access can be made wherever its cells land. */
export function suitsCell(access: Access, cellBytes: number): boolean {
  const { offset, type, kind } = access;
  const cell = BigInt(cellBytes);
  if (offset.terms.some((each) => each.key && each.coefficient % cell !== 0n)) return false;
  const within = withinCell(offset, cellBytes);
  const fillsTwo = cellBytes === WORD_BYTES && within === 0 && kind !== 'atomic';
  return fillsTwo || within + bytesOf(type) <= cellBytes;
}

function withinCell({ constantTerm }: Polynomial, cellBytes: number): number {
  const cell = BigInt(cellBytes);
  return Number(((constantTerm % cell) + cell) % cell);
}

/** Where an access lies in the host's layout. The column counts bytes, in whole cells. */
interface Position {
  readonly record: Polynomial;
  readonly column: Polynomial;
}

/** `walks` has the record of each access that was moved. */
export function interleaved(
  original: Body,
  layouts: readonly Layout[],
  scope: Scope,
): { body: Body; walks: Walk[] } {
  if (layouts.length === 0) return { body: original, walks: [] };
  const layoutOf = new Map<Memory, Layout>(layouts.map((layout) => [layout.memory, layout]));
  const hasWords = layouts.some(({ cellBytes }) => cellBytes === WORD_BYTES);
  const isWide = ({ memory, type }: Place): boolean =>
    bytesOf(type) > (layoutOf.get(memory)?.cellBytes ?? Infinity);
  const body = hasWords ? inWords(original, isWide) : original;
  const positions = positionsIn(body, layoutOf, scope);

  const assigned = variablesWritten(body);
  const starts = new Map<string, Assign>();
  /** In cells. It is worked out once if it is the same throughout the body. */
  const startOf = (record: Polynomial, { memory, cellBytes, recordBytes }: Layout): Polynomial => {
    const key = `${cellBytes} ${recordBytes.key} ${record.key}`;
    const known = starts.get(key);
    if (known) return poly(known.variable);
    // The runtime takes a layout only if no offset is negative, so division rounds down.
    const start = record
      .div(BLOCK)
      .times(recordBytes.div(cellBytes).minus(1))
      .times(BLOCK)
      .plus(record);
    if (hasUnsafeDivisor(record) || [...record.variables].some((each) => assigned.has(each)))
      return start;
    const variable = newVariable(`${memory.name}_at`, 'long');
    starts.set(key, assign(variable, index(simplify(start, scope.facts))));
    return poly(variable);
  };
  const walks: Walk[] = [];
  const moved = mapPlaces(body, ({ memory, offset }) => {
    const [layout, position] = [layoutOf.get(memory), positions.get(memory)?.get(offset.key)];
    if (!layout || !position) return { memory, offset };
    const { cellBytes } = layout;
    walks.push({ element: position.record, elementBytes: cellBytes });
    const within = position.column.times(BLOCK).plus(withinCell(offset, cellBytes));
    return { memory, offset: startOf(position.record, layout).times(cellBytes).plus(within) };
  });
  return { body: [...starts.values(), ...moved], walks };
}

/** For each memory, by the key of the offset. */
function positionsIn(
  body: Body,
  layoutOf: ReadonlyMap<Memory, Layout>,
  scope: Scope,
): Map<Memory, Map<string, Position>> {
  const positions = new Map<Memory, Map<string, Position & Pick<Site, 'facts'>>>();
  for (const site of sitesOf(body, scope.facts)) {
    const { memory, offset } = site.access;
    const layout = layoutOf.get(memory);
    if (!layout) continue;
    const known = positions.get(memory) ?? new Map<string, Position & Pick<Site, 'facts'>>();
    const earlier = known.get(offset.key);
    if (earlier?.facts === site.facts) continue;
    const found = bySubscripts(site, layout, scope);
    const agrees = found && (!earlier || earlier.record.equals(found.record));
    const position = agrees ? found : byDivision(offset, layout);
    positions.set(memory, known.set(offset.key, { ...position, facts: site.facts }));
  }
  return positions;
}

function bySubscripts({ access, facts }: Site, layout: Layout, scope: Scope): Position | undefined {
  const split = splitAt(access.offset, layout.recordBytes, facts, scope);
  const last = layout.recordBytes.minus(bytesOf(access.type));
  const conditions = split && conditionsToFit(split, poly(0), last, facts);
  if (!conditions) return undefined;
  for (const constraint of conditions) scope.assume(constraint);
  return {
    record: split.row,
    column: split.column.minus(withinCell(access.offset, layout.cellBytes)),
  };
}

function byDivision(offset: Polynomial, { cellBytes, recordBytes }: Layout): Position {
  const [cell, cells] = [
    offset.minus(withinCell(offset, cellBytes)).div(cellBytes),
    recordBytes.div(cellBytes),
  ];
  return { record: cell.div(cells), column: cell.mod(cells).times(cellBytes) };
}

/** Makes each wide access as two words, the low one first: the runtime is little-endian. */
function inWords(body: Body, isWide: (place: Place) => boolean): Body {
  const word = (place: Place, at: number): Place => ({
    ...place,
    offset: place.offset.plus(at * WORD_BYTES),
    type: 'uint',
  });
  const bitsAs = (type: Scalar, operand: Value): Value =>
    type === operand.type ? operand : { kind: 'reinterpret', type, operand };
  const half = constant('ulong', 32);
  const loaded = rewriteValues(body, (node) => {
    if (node.kind !== 'load' || !isWide(node)) return node;
    const part = (at: number): Value => convert('ulong', load(word(node, at)));
    return bitsAs(node.type, binary('|', part(0), binary('<<', part(1), half)));
  });
  return rewriteBody(loaded, (statement) => {
    if (statement.kind !== 'store' || !isWide(statement)) return statement;
    const bits = newVariable('bits', 'ulong');
    return [
      assign(bits, bitsAs('ulong', statement.value)),
      store(word(statement, 0), convert('uint', read(bits))),
      store(word(statement, 1), convert('uint', binary('>>', read(bits), half))),
    ];
  });
}
