// Finds the reuse in a band of parallel loops around a sequential nest:
//
//   for (row) for (column) { before; for (depth) update; after }
//
// The update may do any arithmetic on variables, so long as each load in it depends on the row or on
// the column but not on both. That takes in matrix products in any transposition, convolutions,
// distance tables and other semirings. Bounds and guards may tie the counters into a triangle.

import { mayFault, samePlace } from '../../../analysis/speculation.js';
import { when } from '../../../ir/build.js';
import { conjunctsOf, inequalitiesOf } from '../../../ir/conditions.js';
import type { Body, For, Statement } from '../../../ir/statement.js';
import { rewriteBody, someStatement } from '../../../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  memoriesWritten,
  substitute,
  variablesOf,
  variablesWritten,
} from '../../../ir/uses.js';
import { eliminate, type Constraints } from '../../../symbolic/constraints.js';
import { poly, type Polynomial } from '../../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';
import type { Axis, Band } from '../../loops/band.js';
import type { Span } from '../../loops/band.js';
import { promoteRegisters } from '../../loops/promote.js';
import { Addresses } from './addresses.js';
import { conjuncts, constraintsOf, isUnit, spanOf } from './domain.js';
import { factored, withNamesInlined, type Factor } from './factors.js';

export interface Contraction {
  readonly batch: readonly Axis[];
  readonly row: Axis;
  readonly column: Axis;
  /** Counts the points of the sequential nest. Its bounds are known at the launch. */
  readonly depth: Span;
  /** Which points of the band do anything, and which of those run which updates. */
  readonly points: Constraints;
  readonly updates: Constraints;
  readonly before: Body;
  /** Reads the variables of the factors where the program had their values. */
  readonly update: Body;
  readonly after: Body;
  readonly factors: readonly Factor[];
  /** The names that factors need. `before` and `after` set their own. */
  readonly addresses: Addresses;
}

type Cut = Pick<Contraction, 'before' | 'after' | 'updates'> & { readonly loop: For };

/** Below this many rows, columns or steps, tiles are mostly padding. */
export const LEAST_EXTENT = { row: 4, column: 8, depth: 8 } as const;

export function contractionOf(band: Band): Contraction | undefined {
  const { axes, scope } = band;
  if (axes.length < 2 || someStatement(band.body, touchesPrivateOrTraps)) return undefined;
  const counters = axes.map(({ counter }) => counter);
  const plain = unswitched(withNamesInlined(band.body, counters));
  // A sum in memory would otherwise get one variable for each loop of its nest.
  const single = plain.map(
    (each) => (each.kind === 'for' && memoriesWritten([each]).size > 0 && flattened(each)) || each,
  );
  const promoted = withNamesInlined(promoteRegisters(single, scope), counters);
  const guarded = unguarded(promoted, counters);
  const cut = cutAtLoop(guarded.body, counters);
  const nest = cut && flattened(cut.loop);
  if (!cut || !nest) return undefined;
  const all = [...counters, nest.counter];
  const inner = unguarded(nest.body, all);
  const limits = constraintsOf(nest).flatMap((constraint) => conjuncts(constraint, all));
  const updates = [...guarded.constraints, ...cut.updates, ...limits, ...inner.constraints];
  const isKnown = (constraint: Polynomial): boolean =>
    isUnit(constraint, all) &&
    [...constraint.variables].every(
      (each) => all.includes(each) || scope.isKnownAtLaunch(poly(each)),
    );
  if (!updates.every(isKnown) || !someStatement(inner.body, ({ kind }) => kind === 'assign')) {
    return undefined;
  }
  if (someStatement(inner.body, ({ kind }) => kind !== 'assign' && kind !== 'if')) return undefined;
  const reach = projected([...limits, ...axes.flatMap(constraintsOf)], counters, all);
  const depth = reach && spanOf(reach, nest.counter);
  if (!depth || isShorter(depth, LEAST_EXTENT.depth)) return undefined;

  const kept = withoutDeadStores(cut);
  const addresses = new Addresses(kept, inner.body, cut.after);
  const [before, update] = [addresses.removedFrom(kept), addresses.removedFrom(inner.body)];
  const earlier = variablesWritten(before);
  // An axis that is known to be short would leave much of each tile empty, so it is tried last.
  const candidates = (least: number): Axis[] =>
    axes
      .filter((axis) => !isShorter(axis, least))
      .reverse()
      .sort((a, b) => Number(isShorter(a, 4 * least)) - Number(isShorter(b, 4 * least)));
  for (const column of candidates(LEAST_EXTENT.column)) {
    for (const row of candidates(LEAST_EXTENT.row)) {
      if (row === column) continue;
      const parts = factored(
        update,
        [row.counter, column.counter, depth.counter],
        earlier,
        addresses,
      );
      const isProjectable = [row, column].every(({ counter }) =>
        projected(updates, [counter], all),
      );
      if (!parts || !isProjectable) continue;
      const batch = axes.filter((axis) => axis !== row && axis !== column);
      return {
        batch,
        row,
        column,
        depth,
        points: guarded.constraints,
        updates,
        before: addresses.around(before),
        after: addresses.around(cut.after),
        addresses,
        ...parts,
      };
    }
  }
  return undefined;
}

function touchesPrivateOrTraps(statement: Statement): boolean {
  return (
    statement.kind === 'trap' || ('memory' in statement && statement.memory.kind === 'private')
  );
}

function isShorter({ from, to }: Span, least: number): boolean {
  return (to.minus(from).constant ?? least) < least;
}

function projected(
  constraints: Constraints,
  dropped: readonly Variable[],
  counters: readonly Variable[],
): Constraints | undefined {
  let left = constraints;
  for (const counter of dropped) {
    left = eliminate(left, counter);
    if (!left.every((constraint) => isUnit(constraint, counters))) return undefined;
  }
  return left;
}

/** `for (k) if (g) S` becomes `if (g) for (k) S`, where `g` cannot change. */
function unswitched(body: Body): Body {
  return rewriteBody(body, (loop) => {
    const only = loop.kind === 'for' && loop.body.length === 1 ? loop.body[0] : undefined;
    if (loop.kind !== 'for' || only?.kind !== 'if' || only.whenFalse.length > 0) return loop;
    const changing = variablesWritten([loop]);
    const changes = [...variablesOf(only.condition)].some((each) => changing.has(each));
    if (changes || mayFault(only.condition)) return loop;
    return when(only.condition, [{ ...loop, body: only.whenTrue }]);
  });
}

/** The constraints that an `if` without `else` amounts to, if they are all linear. */
function guardOf(
  statement: Statement | undefined,
  counters: readonly Variable[],
): Constraints | undefined {
  if (statement?.kind !== 'if' || statement.whenFalse.length > 0) return undefined;
  const constraints = conjunctsOf(statement.condition).map(inequalitiesOf);
  if (!constraints.every((each) => each !== undefined) || mayFault(statement.condition))
    return undefined;
  return constraints.flat().flatMap((constraint) => conjuncts(constraint, counters));
}

function unguarded(
  body: Body,
  counters: readonly Variable[],
): { constraints: Constraints; body: Body } {
  const [only] = body;
  const guard = body.length === 1 ? guardOf(only, counters) : undefined;
  if (!guard || only?.kind !== 'if') return { constraints: [], body };
  const inner = unguarded(only.whenTrue, counters);
  return { constraints: [...guard, ...inner.constraints], body: inner.body };
}

/** Cuts a body at its first loop, through any guards around that. */
function cutAtLoop(body: Body, counters: readonly Variable[]): Cut | undefined {
  const at = body.findIndex((each) => someStatement([each], ({ kind }) => kind === 'for'));
  const [before, found, after] = [body.slice(0, at), body[at], body.slice(at + 1)];
  if (found?.kind === 'for') {
    return exitsOf([found]).size === 0 ? { before, loop: found, after, updates: [] } : undefined;
  }
  const guard = guardOf(found, counters);
  const inner = guard && found?.kind === 'if' ? cutAtLoop(found.whenTrue, counters) : undefined;
  if (!guard || !inner || found?.kind !== 'if') return undefined;
  return {
    before: [...before, ...when(found.condition, inner.before)],
    loop: inner.loop,
    after: [...when(found.condition, inner.after), ...after],
    updates: [...guard, ...inner.updates],
  };
}

/** One loop for a perfect nest, in the same order. The loops of a longer nest must form a box. */
function flattened(outer: For): For | undefined {
  const [only] = outer.body;
  if (outer.body.length !== 1 || only?.kind !== 'for') return outer;
  const inner = flattened(only);
  if (!inner || inner.from.mentions(outer.counter) || inner.to.mentions(outer.counter))
    return undefined;
  const step = newVariable('step', 'long');
  const trips = inner.to.minus(inner.from).max(0);
  const counters = new Map([
    [outer.counter, outer.from.plus(poly(step).div(trips))],
    // Not a remainder, so that the quotient cancels where the two loops walk one run.
    [inner.counter, inner.from.plus(step).minus(poly(step).div(trips).times(trips))],
  ]);
  const body = substitute(inner.body, (each) => counters.get(each));
  return {
    kind: 'for',
    counter: step,
    from: poly(0),
    to: outer.to.minus(outer.from).times(trips),
    body,
  };
}

/** What comes before the loop, less the stores that are overwritten after it, unread. */
function withoutDeadStores({ before, loop, after }: Cut): Body {
  return before.filter((each, at) => {
    if (each.kind !== 'store') return true;
    const later = accessesOf([...before.slice(at + 1), loop, ...after]);
    const changing = variablesWritten([...before.slice(at + 1), loop, ...after]);
    return (
      later.some(({ kind, memory }) => kind !== 'store' && memory === each.memory) ||
      [...each.offset.variables].some((variable) => changing.has(variable)) ||
      !after.some((other) => other.kind === 'store' && samePlace(other, each))
    );
  });
}
