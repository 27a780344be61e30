// Code that could not be lowered refuses the loop only if it can run. Under a condition that the
// host can evaluate, as in `if (verbose) dump(...)`, the loop moves whenever that is false.

import { not } from '../../ir/build.js';
import { conjunctsOf } from '../../ir/conditions.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, Statement, Trap } from '../../ir/statement.js';
import { mapBodies, someNode, someStatement, visitBody } from '../../ir/traverse.js';
import { variablesOf } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Value } from '../../ir/value.js';
import type { Workspace } from '../normalise/workspace.js';

export function isForHost(condition: Value, workspace: Workspace): boolean {
  return (
    workspace.isInvariant(variablesOf(condition)) &&
    !someNode(
      condition,
      (node) => node.kind === 'load' || node.kind === 'call' || node.kind === 'binary',
    )
  );
}

export function clearObstacles(
  original: Body,
  obstacles: ReadonlyMap<Trap, Refusal>,
  workspace: Workspace,
): Body {
  const refusalOf = (statement: Statement): Refusal | undefined =>
    statement.kind === 'trap' ? obstacles.get(statement) : undefined;
  const isBlocked = (body: Body): boolean =>
    someStatement(body, (each) => refusalOf(each) !== undefined);
  /** Has the host check that a condition is false, if it can. */
  const excludes = (condition: Value): boolean => {
    const part = conjunctsOf(condition).find((each) => isForHost(each, workspace));
    if (part) workspace.conditions.set(keyOf(not(part)), not(part));
    return part !== undefined;
  };
  const clear = (body: Body): Body =>
    body.flatMap((outer) => {
      const each = mapBodies(outer, clear);
      if (each.kind !== 'if' || isBlocked(each.whenTrue) === isBlocked(each.whenFalse)) return each;
      if (isBlocked(each.whenTrue)) return excludes(each.condition) ? each.whenFalse : each;
      return excludes(not(each.condition)) ? each.whenTrue : each;
    });
  const body = obstacles.size > 0 ? clear(original) : original;
  visitBody(body, (statement) => {
    const refusal = refusalOf(statement);
    if (refusal) throw refusal;
  });
  return body;
}

/** A pointer whose assignment could not be lowered cannot be traced, and the assignment is the cause. */
export function blamingObstacles(obstacles: ReadonlyMap<Trap, Refusal>, trace: () => Body): Body {
  try {
    return trace();
  } catch (error) {
    const [obstacle] = obstacles.values();
    throw error instanceof Refusal && obstacle ? obstacle : error;
  }
}
