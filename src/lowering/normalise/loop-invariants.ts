// Moves out of inner loops the loads that would hide their bounds or their subscripts:
// `start[i + 1]` in a loop's test, and the row pointer `a[i]` in `a[i][j]`.

import { assign, constant, holds, not, read, select } from '../../ir/build.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Body, For, Forever, Statement } from '../../ir/statement.js';
import { mapOperands, visitBody } from '../../ir/traverse.js';
import {
  exitsOf,
  loadsOf,
  readsOf,
  variablesOf,
  variablesWritten,
  writesOf,
} from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { isInteger, newVariable, type Variable } from '../../symbolic/variable.js';
import { overlaps } from './knowledge.js';
import { assumeApart, isOverwritten, storesOf } from './stores.js';
import { UNRESOLVED, type Workspace } from './workspace.js';

interface Hoisted<Loop> {
  readonly before: Body;
  readonly loop: Loop;
}

/** Decides what is invariant in one loop, as assignments leave it one by one. */
class Invariance {
  private readonly written: Set<Variable>;
  private readonly assignments = new Map<Variable, number>();
  private readonly readSoFar = new Set<Variable>();

  constructor(
    private readonly loop: For | Forever,
    private readonly workspace: Workspace,
  ) {
    this.written = variablesWritten([loop]);
    visitBody(loop.body, (statement) => {
      for (const each of writesOf(statement))
        this.assignments.set(each, (this.assignments.get(each) ?? 0) + 1);
    });
  }

  /** Whether the value can be computed before the loop. If so, the caller must move it. */
  admits(value: Value): boolean {
    if (overlaps(variablesOf(value), this.written)) return false;
    const loads = loadsOf(value);
    const stores = loads.length > 0 ? storesOf(this.loop.body) : [];
    if (loads.some((load) => load.memory === UNRESOLVED || isOverwritten(load, stores)))
      return false;
    for (const load of loads) assumeApart(load, stores, this.workspace);
    return true;
  }

  /** Takes the statements of the body in order. Returns true for an assignment that must move. */
  takes(statement: Statement, isWanted: (variable: Variable) => boolean): boolean {
    const isMovable =
      statement.kind === 'assign' &&
      isWanted(statement.variable) &&
      this.assignments.get(statement.variable) === 1 &&
      !this.readSoFar.has(statement.variable) &&
      this.admits(statement.value);
    if (isMovable) this.written.delete(statement.variable);
    else visitBody([statement], (each) => readsOf(each, this.readSoFar));
    return isMovable;
  }
}

/** The head of a loop, up to its first test, runs at least once: moving it is no speculation. */
export function hoistFromHead(loop: Forever, workspace: Workspace): Hoisted<Forever> {
  const at = loop.body.findIndex((statement) => statement.kind !== 'assign');
  const test = loop.body[at];
  if (test?.kind !== 'if') return { before: [], loop };
  const invariance = new Invariance(loop, workspace);
  const before: Statement[] = [];
  const head: Statement[] = [];
  for (const each of loop.body.slice(0, at))
    (invariance.takes(each, () => true) ? before : head).push(each);
  const extract = (value: Value): Value => {
    if (value.kind === 'logical') return { ...value, left: extract(value.left) };
    if (polynomialOf(value)) return value;
    if (!isInteger(value.type) || !invariance.admits(value)) {
      return value.kind === 'select' ? value : mapOperands(value, extract);
    }
    const bound = newVariable('bound', value.type);
    before.push(assign(bound, value));
    return read(bound);
  };
  const condition = not(extract(not(test.condition)));
  return {
    before,
    loop: { ...loop, body: [...head, { ...test, condition }, ...loop.body.slice(at + 1)] },
  };
}

export function hoistRowPointers(loop: For, workspace: Workspace): Hoisted<For> {
  const isRow = (each: Statement): boolean =>
    each.kind === 'assign' &&
    workspace.loadedPointers.has(each.variable) &&
    loadsOf(each.value).length > 0;
  if (!loop.body.some(isRow)) return { before: [], loop };
  const invariance = new Invariance(loop, workspace);
  const before: Statement[] = [];
  let mayLeave = false;
  const body = loop.body.filter((each) => {
    mayLeave ||= exitsOf([each]).size > 0;
    if (!invariance.takes(each, () => !mayLeave && isRow(each)) || each.kind !== 'assign')
      return true;
    const runs = holds(loop.from, '<', loop.to);
    // Lowering loads each pointer into a variable of its own, which nothing reads after the loop.
    before.push(assign(each.variable, select(runs, each.value, constant('long', 0))));
    return false;
  });
  return { before, loop: { ...loop, body } };
}
