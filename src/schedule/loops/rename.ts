// Gives a piece of IR other variables, so that two copies of it can run side by side.

import { read } from '../../ir/build.js';
import type { Body } from '../../ir/statement.js';
import { mapValues, rewriteBody, rewriteValue } from '../../ir/traverse.js';
import { substitute } from '../../ir/uses.js';
import { poly } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';

/** The counters of the body's own loops cannot be renamed. */
export function renamed(body: Body, names: ReadonlyMap<Variable, Variable>): Body {
  const nameOf = (variable: Variable): Variable => names.get(variable) ?? variable;
  const inIndices = substitute(body, (each) => (names.has(each) ? poly(nameOf(each)) : undefined));
  return rewriteBody(inIndices, (original) => {
    const statement = mapValues(original, (value) =>
      rewriteValue(value, (node) => (node.kind === 'read' ? read(nameOf(node.variable)) : node)),
    );
    if (statement.kind === 'assign') return { ...statement, variable: nameOf(statement.variable) };
    return statement.kind === 'atomic' ? { ...statement, old: nameOf(statement.old) } : statement;
  });
}
