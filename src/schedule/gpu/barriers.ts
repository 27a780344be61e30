// Places work-group barriers from the dependences through local memory.
//
//   for (...) { tile[item] = ...; sum += tile[...]; }
//     becomes   for (...) { barrier; tile[item] = ...; barrier; sum += tile[...]; }
//
// A barrier goes between two statements when one writes a local memory that the other uses. Any
// work-item may touch any cell, so cells are not told apart.

import type { Memory } from '../../ir/memory.js';
import type { Body, Statement } from '../../ir/statement.js';
import { bodiesOf, mapBodies, someStatement } from '../../ir/traverse.js';
import { accessesOf } from '../../ir/uses.js';

/** For each local memory used since the last barrier, whether it was written. */
type Pending = ReadonlyMap<Memory, boolean>;

/**
 * `shared` holds the loops and branches that all work-items of a group run alike; only they can
 * hold barriers. Every other statement must be free of races in itself.
 */
export function withBarriers(body: Body, shared: ReadonlySet<Statement>): Body {
  function place(statements: Body, before: Pending): { body: Body; after: Pending } {
    let pending = before;
    const placed = statements.flatMap((statement): Body => {
      if (shared.has(statement) && !isWhole(statement)) {
        const entry = pending;
        const nested = mapBodies(statement, (inner) => {
          // An iteration follows either the code before the loop or another iteration.
          let [start, result] = [entry, place(inner, entry)];
          while (statement.kind === 'for' && !includes(start, result.after)) {
            start = union(start, result.after);
            result = place(inner, start);
          }
          pending = union(pending, result.after);
          return result.body;
        });
        return [nested];
      }
      const own = usesOf(statement);
      const conflicts = [...own].some(([memory, writes]) =>
        writes ? pending.has(memory) : pending.get(memory),
      );
      pending = conflicts ? own : union(pending, own);
      return conflicts ? [{ kind: 'barrier', fence: 'local' }, statement] : [statement];
    });
    return { body: placed, after: pending };
  }
  /** A branch that needs no barrier of its own gets one before it: PoCL miscompiles some inside. */
  function isWhole(statement: Statement): boolean {
    const holdsBarrier = (arm: Body): boolean =>
      someStatement(place(arm, new Map()).body, ({ kind }) => kind === 'barrier');
    return statement.kind === 'if' && !bodiesOf(statement).some(holdsBarrier);
  }
  return place(body, new Map()).body;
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

function includes(all: Pending, some: Pending): boolean {
  return [...some].every(([memory, writes]) => (writes ? all.get(memory) : all.has(memory)));
}
