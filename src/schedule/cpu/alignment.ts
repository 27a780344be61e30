// Where the vectors of a loop start and end.
//
// A stored vector that straddles two cache lines slows a loop that is bound by memory, so vectors
// start on a boundary of the stored array. Where an iteration can run twice with the same result,
// the first and the last vector overlap their neighbours, and no scalar code has to run.

import { isProgramData } from '../../ir/memory.js';
import type { Statement } from '../../ir/statement.js';
import { someNodeOf, someStatement } from '../../ir/traverse.js';
import { accessesOf, memoriesWritten, variablesWritten } from '../../ir/uses.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf } from '../../symbolic/variable.js';
import { isMathCall } from '../../cost/weights.js';
import type { Iterations } from './vectors/divergence.js';
import { lanes } from './vectors/lanes.js';

const IDEMPOTENT: readonly unknown[] = ['min', 'max', 'fmin', 'fmax', '&', '|', '&&', '||'];

export function isRepeatable({ body, own }: Iterations): boolean {
  const written = memoriesWritten(body);
  return (
    !someStatement(body, (each) => each.kind === 'atomic' || accumulates(each)) &&
    !accessesOf(body).some(
      ({ kind, memory }) => kind === 'load' && written.has(memory) && !own.has(memory),
    )
  );
}

/**
 * How many elements past a boundary the iteration `first` stores. Undefined if the loop is not bound
 * by memory, or if its result could depend on which iterations share a vector: addresses change from
 * run to run, and results must not.
 */
export function skewAt({ counter, body }: Iterations, first: Polynomial): Polynomial | undefined {
  const hinders = (each: Statement): boolean =>
    each.kind === 'for' ||
    each.kind === 'forever' ||
    accumulates(each) ||
    someNodeOf(each, isMathCall);
  if (someStatement(body, hinders)) return undefined;
  const changing = variablesWritten(body);
  const stored = body.find(
    (each) =>
      each.kind === 'store' &&
      isProgramData(each.memory) &&
      each.offset.linearIn(counter)?.slope.equals(bytesOf(each.type)) &&
      ![...each.offset.variables].some((variable) => changing.has(variable)),
  );
  if (stored?.kind !== 'store') return undefined;
  const { memory, offset, type } = stored;
  const address = offset.at(counter, first).plus(memory.kind === 'host' ? memory.base : 0);
  return address.max(0).div(bytesOf(type)).mod(lanes);
}

function accumulates(statement: Statement): boolean {
  return statement.kind === 'reduce' && !IDEMPOTENT.includes(statement.reduction.operator);
}
