// Places work-group barriers: where dependences through local memory need them, and around the
// control flow that holds them.
//
//   for (...) { tile[item] = ...; sum += tile[...]; }
//     becomes   barrier; for (...) { tile[item] = ...; barrier; sum += tile[...]; barrier; } barrier;

import type { Memory } from '../../ir/memory.js';
import type { Body, Statement } from '../../ir/statement.js';
import { mapBodies, someStatement } from '../../ir/traverse.js';
import { accessesOf } from '../../ir/uses.js';

export const BARRIER: Statement = { kind: 'barrier', fence: 'local' };

/** For each local memory used since the last barrier, whether it was written. */
type Pending = ReadonlyMap<Memory, boolean>;

/**
 * A barrier goes between two statements when one writes a local memory that the other uses. Any
 * work-item may touch any cell, so cells are not told apart.
 *
 * `shared` holds the loops and branches that all work-items of a group run alike; only they can
 * hold barriers. Every other statement must be free of races in itself.
 */
export function withBarriers(body: Body, shared: ReadonlySet<Statement>): Body {
  let pending: Pending = new Map();
  return body.flatMap((statement): Body => {
    const own = usesOf(statement);
    if (shared.has(statement) && [...own.values()].includes(true)) {
      pending = new Map();
      const nested = mapBodies(statement, (inner) => withBarriers(inner, shared));
      return [BARRIER, statement.kind === 'for' ? endingInBarrier(nested) : nested, BARRIER];
    }
    const conflicts = [...own].some(([memory, writes]) =>
      writes ? pending.has(memory) : pending.get(memory),
    );
    pending = conflicts ? own : union(pending, own);
    return conflicts ? [BARRIER, statement] : [statement];
  });
}

/**
 * The rule for every kernel: a loop or a branch that holds a barrier stands between two barriers,
 * and such a loop's body ends in one. No test that decides which barrier comes next then shares a
 * stretch between barriers with the code before it, or with the code after its statement.
 *
 * OpenCL does not ask for this, but PoCL does. Where paths to different barriers part, it follows
 * the first work-item, and sends the others the same way. Below, the optimiser merges the two
 * tests of `n`, and the first work-item then settles `inside` for the whole group:
 *
 *   for (s = 0; s < n; s++) { ... barrier; ... }   if (inside) { for (s = 0; s < n; s++) ...; ... }
 */
export function withBarriersEnclosed(body: Body): Body {
  const enclosed = body.flatMap((statement): Body => {
    if (isBarrier(statement) || !someStatement([statement], isBarrier)) return [statement];
    if (statement.kind !== 'for' && statement.kind !== 'if') {
      throw new Error(`a barrier stands in a ${statement.kind}, which work-items may leave apart`);
    }
    const ended = statement.kind === 'for' ? endingInBarrier(statement) : statement;
    return [BARRIER, mapBodies(ended, withBarriersEnclosed), BARRIER];
  });
  return enclosed.filter((each, at) => !isBarrier(each) || enclosed[at - 1]?.kind !== 'barrier');
}

function isBarrier({ kind }: Statement): boolean {
  return kind === 'barrier';
}

function endingInBarrier(loop: Statement): Statement {
  return mapBodies(loop, (body) => [...body, BARRIER]);
}

function usesOf(statement: Statement): Pending {
  const uses = new Map<Memory, boolean>();
  for (const { memory, kind } of accessesOf([statement])) {
    if (memory.kind === 'local') uses.set(memory, uses.get(memory) === true || kind !== 'load');
  }
  return uses;
}

function union(left: Pending, right: Pending): Pending {
  const all = new Map(left);
  for (const [memory, writes] of right) all.set(memory, writes || left.get(memory) === true);
  return all;
}
