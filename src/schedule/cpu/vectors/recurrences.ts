// Separates the statements that pass a value from one iteration to the next, so that the others can
// run in vectors. The recurrence then runs lane by lane, in its order:
//
//   for (j) { e[j] = exp(x[j]); sum += e[j]; }      becomes      e[j..] = exp(x[j..]);  term = e[j..];
//                                                                for (each lane) sum += term[lane];

import { assign, read } from '../../../ir/build.js';
import type { Body, Statement } from '../../../ir/statement.js';
import { mapOperands, mapValues } from '../../../ir/traverse.js';
import {
  accessesOf,
  memoriesWritten,
  variablesOf,
  variablesRead,
  variablesWritten,
} from '../../../ir/uses.js';
import type { Value } from '../../../ir/value.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';

export interface Separated {
  readonly parallel: Body;
  /** Runs after `parallel`, and may read its variables. */
  readonly serial: Body;
}

/** `carried` variables are read before an iteration sets them. Iterations share no memory. */
export function withRecurrencesApart(body: Body, carried: readonly Variable[]): Separated {
  const tied = new Set(carried);
  const mentions = (statement: Statement): boolean =>
    [...variablesRead([statement]), ...variablesWritten([statement])].some((each) =>
      tied.has(each),
    );
  const tie = (statements: Body): void => {
    for (const each of variablesWritten(statements)) tied.add(each);
  };
  for (let size = 0; size < tied.size;) {
    size = tied.size;
    tie(body.filter(mentions));
  }
  const statements = body.flatMap((each) => (mentions(each) ? withTermsNamed(each, tied) : each));
  for (;;) {
    const size = tied.size;
    const serial: Statement[] = [];
    const parallel = statements.filter((each) => {
      const staysBehind = mentions(each) || conflicts(serial, each);
      if (staysBehind) serial.push(each);
      return !staysBehind;
    });
    tie(serial);
    if (tied.size === size) return { parallel, serial };
  }
}

/** Gives a variable to each largest part of a statement's value that does not depend on `tied`. */
function withTermsNamed(statement: Statement, tied: ReadonlySet<Variable>): Body {
  const terms: Statement[] = [];
  const name = (value: Value): Value => {
    if (value.kind === 'constant' || value.kind === 'read' || value.kind === 'index') return value;
    if (![...variablesOf(value)].some((each) => tied.has(each))) {
      const term = newVariable('term', value.type);
      terms.push(assign(term, value));
      return read(term);
    }
    // Their operands are evaluated only on a condition.
    return value.kind === 'select' || value.kind === 'logical' ? value : mapOperands(value, name);
  };
  const rest = statement.kind === 'atomic' ? statement : mapValues(statement, name);
  return [...terms, rest];
}

/** Whether a statement may not move ahead of earlier ones. */
function conflicts(earlier: Body, statement: Statement): boolean {
  const [needed, stored] = [variablesRead(earlier), memoriesWritten(earlier)];
  const touched = new Set(accessesOf(earlier).map(({ memory }) => memory));
  return (
    [...variablesWritten([statement])].some((each) => needed.has(each)) ||
    accessesOf([statement]).some(({ kind, memory }) =>
      (kind === 'load' ? stored : touched).has(memory),
    )
  );
}
