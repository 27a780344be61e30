// Prepares branches for vectors, which evaluate both sides of every choice.
//
//   x = i < n ? a[i] : 0;                becomes   if (i < n) t = a[i]; else t = 0;  x = t;
//   if (c) a[i] = x; else a[i] = y;      becomes   if (c) t = x; else t = y;  a[i] = t;
//
// Afterwards, every operand of a value may be evaluated whenever the value is.

import { certainLoads, mayFault, samePlace } from '../../../analysis/speculation.js';
import { assign, FALSE, read, store, TRUE } from '../../../ir/build.js';
import type { Body, If, Statement } from '../../../ir/statement.js';
import { mapOperands, mapValues, rewriteBody } from '../../../ir/traverse.js';
import { variablesWritten } from '../../../ir/uses.js';
import type { Place, Value } from '../../../ir/value.js';
import { newVariable } from '../../../symbolic/variable.js';

export function exposeConditionals(body: Body): Body {
  return rewriteBody(body, (statement) => {
    // The value of an atomic is evaluated inside it, and lane by lane.
    if (statement.kind === 'atomic') return statement;
    const before: Statement[] = [];
    const plain = mapValues(statement, (value) => expose(value, certainLoads(value), before));
    return [...before, ...(plain.kind === 'if' ? withStoreSunk(plain) : [plain])];
  });
}

function expose(value: Value, safe: readonly Place[], before: Statement[]): Value {
  const choice = asChoice(value);
  if (!choice?.slice(1).some((arm) => mayFault(arm, safe))) {
    return mapOperands(value, (operand) => expose(operand, safe, before));
  }
  const chosen = newVariable('chosen', value.type);
  const branch = (arm: Value): Body => {
    const body: Statement[] = [];
    const plain = expose(arm, [...safe, ...certainLoads(arm)], body);
    return [...body, assign(chosen, plain)];
  };
  const condition = expose(choice[0], safe, before);
  before.push({ kind: 'if', condition, whenTrue: branch(choice[1]), whenFalse: branch(choice[2]) });
  return read(chosen);
}

function asChoice(value: Value): readonly [Value, Value, Value] | undefined {
  if (value.kind === 'select') return [value.condition, value.whenTrue, value.whenFalse];
  if (value.kind !== 'logical') return undefined;
  return value.operator === '&&'
    ? [value.left, value.right, FALSE]
    : [value.left, TRUE, value.right];
}

/** One whole store is much cheaper than two masked ones. */
function withStoreSunk(branch: If): Body {
  const [first, second] = [branch.whenTrue.at(-1), branch.whenFalse.at(-1)];
  if (first?.kind !== 'store' || second?.kind !== 'store' || !samePlace(first, second)) {
    return [branch];
  }
  const written = variablesWritten([branch]);
  if ([...first.offset.variables].some((each) => written.has(each))) return [branch];
  const stored = newVariable('stored', first.type);
  const whenTrue = branch.whenTrue.with(-1, assign(stored, first.value));
  const whenFalse = branch.whenFalse.with(-1, assign(stored, second.value));
  return [{ ...branch, whenTrue, whenFalse }, store(first, read(stored))];
}
