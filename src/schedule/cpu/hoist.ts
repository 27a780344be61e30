// Computes slow values that a loop cannot change before the loop, once.
//
//   for (j ...) y[j] = x[j] * exp(-r * t);    becomes    e = exp(-r * t);  for (j ...) y[j] = x[j] * e;
//
// A device's compiler leaves these in place once it has inlined the math library. Only values that
// cannot fault move, so the loop need not be certain to evaluate them. promote.ts moves loads.

import { exposedVariables } from '../../analysis/liveness.js';
import { mayFault } from '../../analysis/speculation.js';
import { assign, read } from '../../ir/build.js';
import type { Body, For, Forever, Statement } from '../../ir/statement.js';
import {
  mapOperands,
  mapValues,
  rewriteBody,
  rewriteValues,
  someNode,
  someStatement,
  valuesOf,
  visitBody,
} from '../../ir/traverse.js';
import { variablesOf, variablesWritten, writesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';

/** Hoists out of every loop in a body. */
export function hoistInvariants(body: Body): Body {
  return rewriteBody(body, (each) => {
    if (each.kind !== 'for' && each.kind !== 'forever') return each;
    const { hoisted, loop } = hoistFrom(each);
    return [...hoisted, loop];
  });
}

/** Hoists out of one loop. */
export function hoistFrom<Loop extends For | Forever>(loop: Loop): { hoisted: Body; loop: Loop } {
  if (!someStatement(loop.body, (each) => valuesOf(each).some(isSlow)))
    return { hoisted: [], loop };
  const changing = variablesWritten([loop]);
  const isInvariant = (value: Value): boolean =>
    !mayFault(value) && ![...variablesOf(value)].some((each) => changing.has(each));
  const hoisted: Statement[] = [];
  const extract = (value: Value): Value => {
    if (!isSlow(value)) return value;
    if (!isInvariant(value)) return mapOperands(value, extract);
    const variable = newVariable('invariant', value.type);
    hoisted.push(assign(variable, value));
    return read(variable);
  };
  // A temporary with an invariant value gets a copy outside, through which its readers can follow.
  const copies = new Map<Variable, Variable>();
  const body = loop.body.flatMap((original) => {
    const [statement = original] = renamed([original], copies);
    if (
      statement.kind === 'assign' &&
      isInvariant(statement.value) &&
      isTemporary(statement.variable, loop.body)
    ) {
      const copy = newVariable(statement.variable.name, statement.variable.type);
      copies.set(statement.variable, copy);
      hoisted.push(assign(copy, statement.value));
      return assign(statement.variable, read(copy));
    }
    return rewriteBody([statement], (each) => mapValues(each, extract));
  });
  return hoisted.some((each) => valuesOf(each).some(isSlow))
    ? { hoisted, loop: { ...loop, body } }
    : { hoisted: [], loop };
}

function isSlow(value: Value): boolean {
  return someNode(
    value,
    (node) => node.kind === 'call' || (node.kind === 'binary' && node.operator === '/'),
  );
}

function isTemporary(variable: Variable, body: Body): boolean {
  let writes = 0;
  visitBody(body, (each) => (writes += Number(writesOf(each).includes(variable))));
  return writes === 1 && !exposedVariables(body).has(variable);
}

function renamed(body: Body, copies: ReadonlyMap<Variable, Variable>): Body {
  if (copies.size === 0) return body;
  return rewriteValues(body, (node) =>
    node.kind === 'read' ? read(copies.get(node.variable) ?? node.variable) : node,
  );
}
