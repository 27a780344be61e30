// Which variables hold a value that may still be read, at the start and the end of every inner body.

import type { Body, Label, Statement } from '../../../ir/statement.js';
import { readsOf, writesOf } from '../../../ir/uses.js';
import type { Variable } from '../../../symbolic/variable.js';

export type Live = ReadonlySet<Variable>;

/** Told what is live at the start and at the end of a body. */
export type LivenessObserver = (body: Body, before: Live, after: Live) => void;

/** The variables that a body may read before it assigns them, given those read after it. */
export function liveBefore(
  body: Body,
  after: Live = new Set(),
  observe?: LivenessObserver,
): Set<Variable> {
  const atLabel = new Map<Label, Live>();

  function through(statements: Body, end: Live, observer?: LivenessObserver): Set<Variable> {
    const live = statements.reduceRight((next, each) => step(each, next, observer), new Set(end));
    observer?.(statements, new Set(live), new Set(end));
    return live;
  }

  /** May reuse `live` for its result. */
  function step(
    statement: Statement,
    live: Set<Variable>,
    observer?: LivenessObserver,
  ): Set<Variable> {
    switch (statement.kind) {
      case 'if': {
        const either = through(statement.whenTrue, live, observer);
        for (const each of through(statement.whenFalse, live, observer)) either.add(each);
        return readsOf(statement, either);
      }
      case 'for':
      case 'forever': {
        const atHead = statement.kind === 'for' ? live : new Set<Variable>();
        for (const each of through(statement.body, atHead)) atHead.add(each);
        if (statement.kind === 'for') atHead.delete(statement.counter);
        if (observer) through(statement.body, atHead, observer);
        return readsOf(statement, atHead);
      }
      case 'block':
        atLabel.set(statement.label, live);
        return through(statement.body, live, observer);
      case 'exit':
        return new Set(atLabel.get(statement.label) ?? after);
      case 'atomic':
        readsOf(statement, live).delete(statement.old);
        return live;
      default:
        for (const each of writesOf(statement)) live.delete(each);
        return readsOf(statement, live);
    }
  }

  return through(body, after, observe);
}
