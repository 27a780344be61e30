// Drops assignments whose values nothing uses, and the branches and loops that this leaves empty.

import { when } from '../ir/build.js';
import type { Assign, Body } from '../ir/statement.js';
import { rewriteBody, visitBody } from '../ir/traverse.js';
import { readsOf, variablesOf } from '../ir/uses.js';
import type { Variable } from '../symbolic/variable.js';

export function pruned(body: Body): Body {
  const needed = new Set<Variable>();
  const assignments = new Map<Variable, Assign[]>();
  visitBody(body, (statement) => {
    if (statement.kind !== 'assign') return void readsOf(statement, needed);
    const others = assignments.get(statement.variable);
    if (others) others.push(statement);
    else assignments.set(statement.variable, [statement]);
  });
  // Iteration over a set reaches what is added meanwhile.
  for (const variable of needed) {
    for (const { value } of assignments.get(variable) ?? []) variablesOf(value, needed);
  }
  if ([...assignments.keys()].every((variable) => needed.has(variable))) return body;
  return rewriteBody(body, (statement) => {
    switch (statement.kind) {
      case 'assign':
        return needed.has(statement.variable) ? statement : [];
      case 'if':
        return when(statement.condition, statement.whenTrue, statement.whenFalse);
      case 'for':
      case 'block':
        return statement.body.length > 0 ? statement : [];
      default:
        return statement;
    }
  });
}
