// Gives a piece of IR other variables and labels, so that two copies of it can run side by side.

import { read } from './build.js';
import type { Body, Label } from './statement.js';
import { mapValues, rewriteBody, rewriteValue, visitBody } from './traverse.js';
import { substitute } from './uses.js';
import { poly } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';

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

/** A copy of a body that can stand beside the original. */
export function withNewLabels(body: Body): Body {
  const labels = new Map<Label, Label>();
  visitBody(body, (each) => each.kind === 'block' && labels.set(each.label, { ...each.label }));
  if (labels.size === 0) return body;
  return rewriteBody(body, (each) =>
    'label' in each ? { ...each, label: labels.get(each.label) ?? each.label } : each,
  );
}
