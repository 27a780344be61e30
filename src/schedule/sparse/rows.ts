// Finds the loop over the entries of a sparse row, and what it reads at each entry.

import { repeatableIn } from '../../analysis/definitions.js';
import { certainLoads, mayFault, samePlace } from '../../analysis/speculation.js';
import { assign, forEach, index, select } from '../../ir/build.js';
import { isProgramData } from '../../ir/memory.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { someStatement, valuesOf } from '../../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  loadsOf,
  memoriesWritten,
  substitute,
  variablesOf,
  variablesWritten,
} from '../../ir/uses.js';
import type { Load } from '../../ir/value.js';
import { isInteger, newVariable, type Variable } from '../../symbolic/variable.js';

/** A loop over the entries of a row, directly in the body of the parallel loop. */
export interface SparseRow {
  /** That body. */
  readonly body: Body;
  readonly entries: For;
  /** Assignments that give its bounds and its arrays, whatever else the iteration does. */
  readonly bounds: Body;
  /** What every entry is sure to read at its own position. */
  readonly streams: readonly Load[];
  /** The first of those that leads to a subscript. */
  readonly column: Load | undefined;
}

export function sparseRowOf(root: For): SparseRow | undefined {
  if (someStatement(root.body, ({ kind }) => kind === 'trap')) return undefined;
  const body = root.body.flatMap(unguarded);
  for (const each of body) {
    const row = each.kind === 'for' ? rowAround(each, body) : undefined;
    if (row) return row;
  }
  return undefined;
}

/** Lowering guards a loop between bounds of type `size_t`. Here the guard goes into its length. */
function unguarded(statement: Statement): Body {
  if (statement.kind !== 'if' || statement.whenFalse.length > 0) return [statement];
  const [loop, ...others] = statement.whenTrue;
  if (loop?.kind !== 'for' || others.length > 0) return [statement];
  const { counter, from, to } = loop;
  if (mayFault(index(to.minus(from)))) return [statement];
  const [length, rank] = [newVariable('length', 'long'), newVariable(counter.name, 'long')];
  const body = substitute(loop.body, (each) => (each === counter ? from.plus(rank) : undefined));
  return [
    assign(length, select(statement.condition, index(to.minus(from)), index(0))),
    forEach(rank, 0, length, body),
  ];
}

function rowAround(entries: For, body: Body): SparseRow | undefined {
  const before = body.slice(0, body.indexOf(entries));
  const bounds = repeatableIn(body).filter((each) => before.includes(each));
  const [assigned, settled] = [variablesWritten(body), variablesWritten(bounds)];
  const isKnown = (each: Variable): boolean =>
    each === entries.counter || settled.has(each) || !assigned.has(each);
  const limits = [...entries.from.variables, ...entries.to.variables];
  const isSparse = limits.some((each) => settled.has(each)) && limits.every(isKnown);
  if (!isSparse || exitsOf([...before, ...entries.body]).size > 0) return undefined;
  const written = memoriesWritten(body);
  const streams = entries.body
    .flatMap(valuesOf)
    .flatMap(certainLoads)
    .filter(({ memory }) => isProgramData(memory) && !written.has(memory))
    .filter(
      ({ offset }) => offset.mentions(entries.counter) && [...offset.variables].every(isKnown),
    )
    .filter((each, at, all) => all.findIndex((other) => samePlace(each, other)) === at);
  const column = streams.find(
    (each) => isInteger(each.type) && leadsToSubscript(each, entries.body),
  );
  return streams.length > 0 ? { body, entries, bounds, streams, column } : undefined;
}

function leadsToSubscript(stream: Load, body: Body): boolean {
  const derived = new Set<unknown>();
  for (const each of body) {
    if (each.kind !== 'assign') continue;
    const isDerived =
      loadsOf(each.value).some((load) => samePlace(load, stream)) ||
      [...variablesOf(each.value)].some((variable) => derived.has(variable));
    if (isDerived) derived.add(each.variable);
  }
  return accessesOf(body).some(({ offset }) => [...offset.variables].some((v) => derived.has(v)));
}
