// Walks a body and estimates how often each statement runs, as a polynomial in what is known before
// the loop starts. An inner bound is taken at the middle of the loops around it, which is exact for
// triangles; a bound that depends on data is guessed. Estimates steer speed, never meaning.

import { asIndex } from '../ir/build.js';
import type { Body, For, Forever, Statement } from '../ir/statement.js';
import { bodiesOf, visitBody, visitNodesOf } from '../ir/traverse.js';
import { exitsOf, variablesWritten } from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';
import { TRIPS } from './weights.js';

/** The part of its limit that a loop like `while (step < limit && ...)` is taken to reach. */
const REACHED = 4;

export interface EnclosingLoop {
  readonly statement: For | Forever;
  readonly trips: Polynomial;
  /** Its trips depend on data. */
  readonly guessed: boolean;
}

/** A statement runs about `chance * times` times. */
export interface Frequency {
  readonly times: Polynomial;
  readonly chance: number;
  /** Outermost first. */
  readonly loops: readonly EnclosingLoop[];
}

/** The value to assume for a variable that the body does not set, if there is one. */
export type Known = (variable: Variable) => Polynomial | undefined;

export function countStatements(
  body: Body,
  known: Known,
  visit: (statement: Statement, frequency: Frequency) => void,
): void {
  const typical = new Map<Variable, Polynomial | undefined>();
  const valueOf: Known = (variable) =>
    typical.has(variable) ? typical.get(variable) : known(variable);
  const estimate = (value: Polynomial): Polynomial | undefined =>
    [...value.variables].every(valueOf) ? value.substitute(valueOf) : undefined;

  function enter(statement: For | Forever): EnclosingLoop {
    const changing = variablesWritten(statement.body);
    for (const variable of changing) typical.set(variable, undefined);
    if (statement.kind === 'forever') {
      const limit = limitOf(statement.body, changing, estimate);
      return { statement, trips: limit?.div(REACHED).max(1) ?? poly(TRIPS.data), guessed: true };
    }
    const span = estimate(statement.to.minus(statement.from));
    const start = estimate(statement.from);
    typical.set(statement.counter, span && start?.plus(span.minus(1).div(2)));
    if (!span) return { statement, trips: poly(TRIPS.data), guessed: true };
    const guessed = exitsOf(statement.body).size > 0;
    return { statement, trips: (guessed ? span.plus(1).div(2) : span).max(0), guessed };
  }

  function walk(statements: Body, frequency: Frequency): void {
    for (const statement of statements) {
      visit(statement, frequency);
      if (statement.kind === 'for' || statement.kind === 'forever') {
        const loop = enter(statement);
        const times = frequency.times.times(loop.trips);
        walk(statement.body, { ...frequency, times, loops: [...frequency.loops, loop] });
      } else if (statement.kind === 'if') {
        const taken = chanceOf(statement.condition);
        walk(statement.whenTrue, { ...frequency, chance: frequency.chance * taken });
        walk(statement.whenFalse, { ...frequency, chance: frequency.chance * (1 - taken) });
      } else if (statement.kind === 'assign') {
        const value = asIndex(statement.value);
        typical.set(statement.variable, value && estimate(value));
      } else {
        for (const inner of bodiesOf(statement)) walk(inner, frequency);
      }
    }
  }

  walk(body, { times: poly(1), chance: 1, loops: [] });
}

function chanceOf(condition: Value): number {
  if (condition.kind !== 'comparison') return 0.5;
  return condition.operator === '==' ? 0.1 : condition.operator === '!=' ? 0.9 : 0.5;
}

/** The known value, if any, with which a loop compares an integer that it counts up. */
function limitOf(
  body: Body,
  changing: ReadonlySet<Variable>,
  estimate: (value: Polynomial) => Polynomial | undefined,
): Polynomial | undefined {
  let limit: Polynomial | undefined;
  const consider = (counter: Value, bound: Value): void => {
    const [variable, value] = [asIndex(counter)?.variable, asIndex(bound)];
    const isSmall = value?.constant !== undefined && value.constant < REACHED;
    if (variable && changing.has(variable) && value && !isSmall) limit ??= estimate(value);
  };
  visitBody(body, (statement) => {
    if (statement.kind !== 'if' || exitsOf([statement]).size === 0) return;
    visitNodesOf(statement, (node) => {
      if (node.kind !== 'comparison' || node.operator === '==' || node.operator === '!=') return;
      consider(node.left, node.right);
      consider(node.right, node.left);
    });
  });
  return limit;
}
