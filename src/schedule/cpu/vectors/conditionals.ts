// Prepares branches for vectors, which evaluate both sides of every choice.
//
//   x = i < n ? a[i] : 0;                becomes   if (i < n) t = a[i]; else t = 0;  x = t;
//   if (c) a[i] = x; else a[i] = y;      becomes   if (c) t = x; else t = y;  a[i] = t;
//
// Afterwards, every operand of a value may be evaluated whenever the value is.

import { assign, FALSE, read, store, TRUE } from '../../../ir/build.js';
import type { Body, If, Statement } from '../../../ir/statement.js';
import {
  mapOperands,
  mapValues,
  operandsOf,
  rewriteBody,
  someNode,
  valuesOf,
} from '../../../ir/traverse.js';
import { variablesWritten } from '../../../ir/uses.js';
import type { Place, Value } from '../../../ir/value.js';
import { operandsOfAtom, type Polynomial } from '../../../symbolic/polynomial.js';
import { isInteger, newVariable } from '../../../symbolic/variable.js';

export function exposeConditionals(body: Body): Body {
  return rewriteBody(body, (statement) => {
    // The value of an atomic is evaluated inside it, and lane by lane.
    if (statement.kind === 'atomic') return statement;
    const before: Statement[] = [];
    const plain = mapValues(statement, (value) => expose(value, certainLoads(value), before));
    return [...before, ...(plain.kind === 'if' ? withStoreSunk(plain) : [plain])];
  });
}

export function samePlace(left: Place, right: Place): boolean {
  return (
    left.memory === right.memory && left.type === right.type && left.offset.equals(right.offset)
  );
}

/** The loads that evaluating a value always makes. */
export function certainLoads(value: Value): Place[] {
  if (value.kind === 'load') return [value];
  if (value.kind === 'select') return certainLoads(value.condition);
  return (value.kind === 'logical' ? [value.left] : operandsOf(value)).flatMap(certainLoads);
}

/** The places that every run of a body accesses if it has no exits, each once. */
export function certainAccesses(body: Body): Place[] {
  const all = body.flatMap((each) => [
    ...valuesOf(each).flatMap(certainLoads),
    ...(each.kind === 'store' ? [each] : []),
  ]);
  return all.filter((each, at) => all.findIndex((other) => samePlace(other, each)) === at);
}

/** Whether this node itself divides integers by something that could trap. */
export function dividesUnsafely(node: Value): boolean {
  if (node.kind === 'index') return hasUnsafeDivisor(node.index);
  if (node.kind === 'load') return hasUnsafeDivisor(node.offset);
  if (node.kind !== 'binary' || !isInteger(node.type) || !'/%'.includes(node.operator))
    return false;
  return node.right.kind !== 'constant' || node.right.value <= 0;
}

/** Whether evaluating a value where the program does not could fault. */
export function mayFault(value: Value, safe: readonly Place[] = []): boolean {
  return someNode(value, (node) =>
    node.kind === 'load' ? !safe.some((each) => samePlace(each, node)) : dividesUnsafely(node),
  );
}

function hasUnsafeDivisor({ terms }: Polynomial): boolean {
  return terms.some(({ atoms }) =>
    atoms.some(
      (atom) =>
        ((atom.kind === 'div' || atom.kind === 'mod') && (atom.right.constant ?? 0n) <= 0n) ||
        operandsOfAtom(atom).some(hasUnsafeDivisor),
    ),
  );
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
