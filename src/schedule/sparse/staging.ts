// Splits the work at one entry of a sparse row in two: the loads that depend on the entry alone, which
// any work-item can make for it, and the rest, which only the row's own can.
//
//   j = column[cell];             fetching   j' = column[cell']; a'[lane] = a[cell']; x'[lane] = x[j'];
//   sum += a[cell] * x[j];        the rest   sum += a'[slot] * x'[slot];

import { certainLoads, samePlace } from '../../analysis/speculation.js';
import { assign, load, place, store } from '../../ir/build.js';
import type { DeviceMemory, Memory } from '../../ir/memory.js';
import type { Body, Statement } from '../../ir/statement.js';
import { mapValues, rewriteValue, valuesOf } from '../../ir/traverse.js';
import { loadsOf, substituteInValue, variablesOf, variablesWritten } from '../../ir/uses.js';
import type { Load, Place, Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, isInteger, newVariable, type Variable } from '../../symbolic/variable.js';
import { SLICE_ROWS } from './slices.js';

export interface StagedEntry {
  /** The variable that tells the entries of a step apart. */
  readonly counter: Variable;
  /** Its value at the step's first cell. */
  readonly low: Polynomial;
  readonly lane: Variable;
  /** What differs from row to row, and what the loop writes. */
  readonly ofRow: ReadonlySet<Variable>;
  readonly written: ReadonlySet<Memory>;
}

/** `fetching` is for the cell at `low + lane`. Every statement of the body must be sure to run. */
export function staged(body: Body, entry: StagedEntry): { fetching: Body; rest: Body } {
  const { counter, low, lane, ofRow, written } = entry;
  const fetching: Statement[] = [];
  /** The variables that depend on the entry alone, with what they are to the work-item that fetches. */
  const known = new Map([[counter, low.plus(lane)]]);
  let held: { original: Load; cell: (slot: Polynomial) => Place }[] = [];

  const isOfEntry = (value: Value): boolean => {
    const variables = [...variablesOf(value)];
    return (
      variables.some((each) => known.has(each)) &&
      variables.every((each) => known.has(each) || !ofRow.has(each)) &&
      loadsOf(value).every(({ memory }) => memory.kind !== 'private' && !written.has(memory))
    );
  };
  const fromLocal = (value: Value, slot: Polynomial): Value =>
    rewriteValue(value, (node) => {
      const found = held.find(({ original }) => node.kind === 'load' && samePlace(original, node));
      return found ? load(found.cell(slot)) : node;
    });
  const forFetcher = (value: Value): Value => substituteInValue(value, (each) => known.get(each));

  const rest = body.map((statement) => {
    const isRepeated = statement.kind === 'for' || statement.kind === 'forever';
    for (const original of isRepeated ? [] : valuesOf(statement).flatMap(certainLoads)) {
      if (!isOfEntry(original) || held.some((each) => samePlace(each.original, original))) continue;
      const { type } = original;
      const bytes = poly(SLICE_ROWS * bytesOf(type));
      const memory: DeviceMemory = { kind: 'local', name: `${original.memory.name}_staged`, bytes };
      const cell = (slot: Polynomial): Place => place(memory, slot.times(bytesOf(type)), type);
      fetching.push(store(cell(poly(lane)), forFetcher(original)));
      held.push({ original, cell });
    }
    const result = mapValues(statement, (value) => fromLocal(value, poly(counter).minus(low)));
    const subscript =
      statement.kind === 'assign' &&
      isInteger(statement.variable.type) &&
      isOfEntry(statement.value)
        ? { of: statement.variable, value: forFetcher(fromLocal(statement.value, poly(lane))) }
        : undefined;
    const changed = variablesWritten([statement]);
    for (const each of changed) known.delete(each);
    held = held.filter(
      ({ original }) => ![...original.offset.variables].some((v) => changed.has(v)),
    );
    if (subscript) {
      const own = newVariable(`${subscript.of.name}_fetched`, subscript.of.type);
      fetching.push(assign(own, subscript.value));
      known.set(subscript.of, poly(own));
    }
    return result;
  });
  return { fetching, rest };
}
