// Turns jumps back into structure, and drops what cannot run.
//
//   block next { if (c) { a; exit next }  b }    becomes    if (c) a else b

import { not, when } from '../../ir/build.js';
import type { Block, Body, Label, Statement } from '../../ir/statement.js';
import { mapBodies } from '../../ir/traverse.js';
import { exitsOf } from '../../ir/uses.js';

export function tidy(body: Body, kept: ReadonlyMap<Label, unknown>): Body {
  const result: Statement[] = [];
  for (const statement of body) {
    result.push(
      ...tidyStatement(
        mapBodies(statement, (inner) => tidy(inner, kept)),
        kept,
      ),
    );
    if (alwaysLeaves(result)) break;
  }
  return result;
}

/** Whether control never reaches the end of the body. */
export function alwaysLeaves(body: Body): boolean {
  const last = body.at(-1);
  if (last?.kind === 'if') return alwaysLeaves(last.whenTrue) && alwaysLeaves(last.whenFalse);
  return last?.kind === 'exit' || last?.kind === 'forever';
}

function tidyStatement(statement: Statement, kept: ReadonlyMap<Label, unknown>): Body {
  switch (statement.kind) {
    case 'if':
      return when(statement.condition, statement.whenTrue, statement.whenFalse);
    case 'forever':
      return alwaysLeaves(statement.body) ? statement.body : [statement];
    case 'block':
      return kept.has(statement.label) ? [statement] : tidyBlock(statement);
    default:
      return [statement];
  }
}

function tidyBlock({ label, body: original }: Block): Body {
  const body = withoutTailExits(original, label);
  const first = body.findIndex((statement) => exitsOf([statement]).has(label));
  if (first < 0) return body;
  return [...body.slice(0, first), { kind: 'block', label, body: body.slice(first) }];
}

/** `body` ends where the block does, so an exit at its end does nothing. */
function withoutTailExits(body: Body, label: Label): Body {
  const isExit = (branch: Body): boolean => {
    const last = branch.at(-1);
    return last?.kind === 'exit' && last.label === label;
  };
  const inTail = (branch: Body): Body => withoutTailExits(branch, label);
  for (const [at, statement] of body.entries()) {
    if (statement.kind === 'exit' && statement.label === label) return body.slice(0, at);
    if (statement.kind !== 'if') continue;
    const { condition, whenTrue, whenFalse } = statement;
    const [before, after] = [body.slice(0, at), body.slice(at + 1)];
    if (after.length === 0 || isExit(whenTrue)) {
      return [...before, ...when(condition, inTail(whenTrue), inTail([...whenFalse, ...after]))];
    }
    if (isExit(whenFalse)) {
      return [
        ...before,
        ...when(not(condition), inTail(whenFalse), inTail([...whenTrue, ...after])),
      ];
    }
  }
  return body;
}
