// Only the sign of what `strcmp` returns is defined. The number depends on the library, the
// processor and whether the compiler expands the call, so a loop that uses more of it stays.

import type { Span } from '../../frontend/source/span.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body } from '../../ir/statement.js';
import { operandsOf, valuesOf, visitBody } from '../../ir/traverse.js';
import { readsOf, variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Variable } from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';

export function onlySignOf(lowering: Lowering, result: Variable, name: string, span: Span): void {
  const detail = `uses the number that \`${name}\` returns, which differs between libraries and compilers`;
  const remedy = `Compare the result of \`${name}\` with 0.`;
  lowering.signs.set(result, new Refusal('unknown-call', span, detail, remedy));
}

/** Takes code as it was lowered, when each such result is still in its variable. */
export function checkSigns(body: Body, results: ReadonlyMap<Variable, Refusal>): void {
  const signs = new Map(results);
  const refuseAny = (variables: Iterable<Variable>): void => {
    for (const variable of variables) {
      const refusal = signs.get(variable);
      if (refusal) throw refusal;
    }
  };
  const check = (value: Value): void => {
    const refusal = carried(value);
    if (refusal) throw refusal;
  };
  /** The result whose sign decides that of the value, if any. Refuses other uses within it. */
  const carried = (value: Value): Refusal | undefined => {
    if (value.kind === 'read') return signs.get(value.variable);
    const operands = operandsOf(value);
    if (keepsSign(value)) return operands.map(carried).find((each) => each !== undefined);
    const isTest = value.kind === 'comparison' && operands.some(isZero);
    if (operands.length === 0) refuseAny(variablesOf(value));
    operands.forEach(isTest ? carried : check);
    return undefined;
  };
  for (let known = 0; known < signs.size;) {
    known = signs.size;
    visitBody(body, (statement) => {
      if (statement.kind === 'assign') {
        const refusal = carried(statement.value);
        if (refusal) signs.set(statement.variable, refusal);
      } else if (statement.kind === 'if') valuesOf(statement).forEach(check);
      else if (statement.kind === 'store' || statement.kind === 'atomic') {
        check(statement.value);
        refuseAny(statement.offset.variables);
      } else refuseAny(readsOf(statement));
    });
  }
}

function isZero(value: Value): boolean {
  return value.kind === 'constant' && !value.value;
}

function keepsSign(value: Value): boolean {
  if (value.kind === 'convert') return value.type === 'int' || value.type === 'long';
  if (value.kind === 'unary' || value.kind === 'binary')
    return value.operator === (value.kind === 'unary' ? '-' : '*');
  return value.kind === 'select';
}
