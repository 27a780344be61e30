// Cuts code into pieces that run one after another, and that each need no variable from another.
//
//   s = f(t);  for (j) { a[0][j] = s; a[n][j] = 0; }   becomes   s = f(t);  for (j) a[0][j] = s;
//                                                                for (j) a[n][j] = 0;

import { not, when } from '../../ir/build.js';
import { isProgramData } from '../../ir/memory.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { someStatement } from '../../ir/traverse.js';
import { exitsOf, memoriesWritten } from '../../ir/uses.js';
import { Facts } from '../../symbolic/facts.js';
import { memoriesRead, removeDeadCode } from '../dead-code.js';
import { exposedVariables } from '../liveness.js';
import { exposesMemory } from '../privatisation.js';
import { Scope } from '../scope.js';

/** A loop of more iterations is too much work to repeat for each tile. */
const MOST_REPEATED_TRIPS = 32n;

/** As many pieces as there can be with every loop left whole. */
export function sweepsOf(body: Body): Body[] {
  return (
    cutInTwo(body, Scope.around({ inputs: [] }), () => false)?.flatMap(sweepsOf) ?? [
      removeDeadCode(body),
    ]
  );
}

type LoopTest = (loop: For, scope: Scope) => boolean;

/** Two pieces, if there can be. Parallel loops are distributed over them. */
export function cutInTwo(body: Body, scope: Scope, isParallel: LoopTest): Body[] | undefined {
  const storing = body.flatMap((each, at) => (storesData(each) ? [at] : []));
  if (exitsOf(body).size > 0) return undefined;
  for (const at of storing.slice(0, -1)) {
    const [head, rest] = [body.slice(0, at + 1), body.slice(at + 1)];
    const repeated = sliceFor(head, rest);
    if (repeated && !holdsLongLoop(repeated)) return [removeDeadCode(head), [...repeated, ...rest]];
  }
  const [at = -1, ...others] = storing;
  const only = body[at];
  if (!only || others.length > 0) return undefined;
  const pieces = cutInside(only, scope.at(body, at), isParallel);
  const around = (piece: Body): Body => removeDeadCode([...body.slice(0, at), ...piece]);
  const heading: Body = [
    ...body.slice(0, at),
    ...(only.kind === 'if' ? [{ ...only, whenTrue: [], whenFalse: [] }] : []),
  ];
  return pieces && !readsWhatWrites(heading, pieces[0] ?? []) ? pieces.map(around) : undefined;
}

function cutInside(statement: Statement, scope: Scope, isParallel: LoopTest): Body[] | undefined {
  if (statement.kind === 'if') {
    const { condition, whenTrue, whenFalse } = statement;
    const arms = [
      { condition, body: whenTrue },
      { condition: not(condition), body: whenFalse },
    ].filter(({ body }) => body.some(storesData));
    const [first, second] = arms;
    if (second) return arms.map((arm) => when(arm.condition, arm.body));
    const pieces =
      first && cutInTwo(first.body, scope.under(first.condition, first.body), isParallel);
    return first && pieces?.map((piece) => when(first.condition, piece));
  }
  if (statement.kind !== 'for') return undefined;
  const pieces = cutInTwo(
    statement.body,
    scope.inside({ ...statement, parallel: true }),
    isParallel,
  );
  return pieces && isParallel(statement, scope)
    ? pieces.map((body) => [{ ...statement, body }])
    : undefined;
}

/**
 * What `head` must do again, storing no data, to give `rest` its variables and private arrays.
 * Undefined if that would read what `head` has since overwritten.
 */
export function sliceFor(head: Body, rest: Body): Body | undefined {
  const passesArrays = [...memoriesWritten(head)].some(
    (memory) => !isProgramData(memory) && exposesMemory(rest, memory, Facts.none),
  );
  const slice = removeDeadCode(
    head,
    (memory) => isProgramData(memory) || !passesArrays,
    exposedVariables(rest),
  );
  return readsWhatWrites(slice, head) ? undefined : slice;
}

export function holdsLongLoop(body: Body): boolean {
  const isLong = ({ from, to }: For): boolean =>
    (to.minus(from).constant ?? MOST_REPEATED_TRIPS + 1n) > MOST_REPEATED_TRIPS;
  return someStatement(body, (each) => each.kind === 'for' && isLong(each));
}

export function storesData(statement: Statement): boolean {
  return [...memoriesWritten([statement])].some(isProgramData);
}

function readsWhatWrites(reader: Body, writer: Body): boolean {
  const written = memoriesWritten(writer);
  return [...memoriesRead(reader)].some((memory) => isProgramData(memory) && written.has(memory));
}
