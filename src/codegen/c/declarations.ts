// Where to declare variables: in the narrowest body that no value of theirs flows into.

import { exposedVariables } from '../../analysis/liveness.js';
import type { Body, Statement } from '../../ir/statement.js';
import { bodiesOf } from '../../ir/traverse.js';
import { readsOf, writesOf } from '../../ir/uses.js';
import type { Variable } from '../../symbolic/variable.js';

/** One statement, with the variables that are declared at it or inside it. */
export interface Placement {
  readonly statement: Statement;
  /** To declare just before it. */
  readonly before: readonly Variable[];
  /** Left to those of its bodies that mention them. */
  readonly inside: ReadonlySet<Variable>;
}

export function placeDeclarations(body: Body, undeclared: ReadonlySet<Variable>): Placement[] {
  const staying = new Set<Variable>();
  for (const statement of body) {
    const own = statement.kind === 'for' ? [] : writesOf(statement);
    for (const variable of [...readsOf(statement), ...own]) staying.add(variable);
    for (const inner of bodiesOf(statement)) {
      for (const variable of exposedVariables(inner)) {
        if (statement.kind !== 'for' || variable !== statement.counter) staying.add(variable);
      }
    }
  }
  const declared = new Set<Variable>();
  return body.map((statement) => {
    const mentioned = mentionedIn(statement).filter((v) => undeclared.has(v));
    const before = mentioned.filter((variable) => staying.has(variable) && !declared.has(variable));
    for (const variable of before) declared.add(variable);
    return { statement, before, inside: new Set(mentioned.filter((v) => !staying.has(v))) };
  });
}

const mentions = new WeakMap<Statement, readonly Variable[]>();

/** The variables that a statement reads or assigns. A counter does not count inside its own loop. */
export function mentionedIn(statement: Statement): readonly Variable[] {
  const known = mentions.get(statement);
  if (known) return known;
  const found = new Set(bodiesOf(statement).flat().flatMap(mentionedIn));
  if (statement.kind === 'for') found.delete(statement.counter);
  readsOf(statement, found);
  if (statement.kind !== 'for') for (const variable of writesOf(statement)) found.add(variable);
  mentions.set(statement, [...found]);
  return [...found];
}
