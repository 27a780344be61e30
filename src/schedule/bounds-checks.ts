// Makes a loop trap rather than leave the objects that stand in for its footprint:
//
//   for (k = 0; k < n; k++)        becomes      if (0 < n && (4 * j < low || 4 * j + 4 * n > high)) trap;
//     s += a[j + k];                            for (k = 0; k < n; k++) s += a[j + k];
//
// A trap abandons the whole launch, so the check of an access that is sure to happen may come early.

import type { Window } from '../analysis/footprint/inspector.js';
import { and, FALSE, holds, not, or, TRUE } from '../ir/build.js';
import type { ParallelLoop } from '../ir/loop.js';
import type { Body, For, Statement } from '../ir/statement.js';
import { mapBodies, operandsOf, valuesOf } from '../ir/traverse.js';
import { exitsOf, variablesWritten } from '../ir/uses.js';
import type { Place, Value } from '../ir/value.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';

/** Offsets from `low` up to `high` must lie in the window. */
interface Check {
  readonly window: Window;
  readonly low: Polynomial;
  readonly high: Polynomial;
}

/** Statements, and the checks that must precede them. */
interface Checked {
  readonly checks: readonly Check[];
  readonly body: Body;
}

export function withBoundsChecks(loop: ParallelLoop, windows: readonly Window[]): ParallelLoop {
  const body = sealed(new Checker(windows).body(loop.root.body));
  return { ...loop, root: { ...loop.root, body } };
}

class Checker {
  constructor(private readonly windows: readonly Window[]) {}

  /** Works backwards, carrying each check up until a statement changes it or may skip its access. */
  body(statements: Body): Checked {
    let rest: Checked = { checks: [], body: [] };
    for (const statement of statements.toReversed()) {
      const [written, mayLeave] = [variablesWritten([statement]), exitsOf([statement]).size > 0];
      const stops = (check: Check): boolean => mayLeave || mentionsAny(check, written);
      const own = this.statement(statement);
      rest = {
        checks: joined([...own.checks, ...rest.checks.filter((check) => !stops(check))]),
        body: [...own.body, ...trapIf(missOf(rest.checks.filter(stops))), ...rest.body],
      };
    }
    return rest;
  }

  private statement(statement: Statement): Checked {
    if (statement.kind === 'for' && !statement.parallel && exitsOf([statement]).size === 0)
      return this.loop(statement);
    if (statement.kind === 'block') {
      const { checks, body } = this.body(statement.body);
      return { checks, body: [{ ...statement, body }] };
    }
    const checks = 'memory' in statement ? this.checksOf(statement) : [];
    const misses = valuesOf(statement).map((value) => this.conditionalMiss(value, checks));
    const inner = mapBodies(statement, (body) => sealed(this.body(body)));
    return { checks, body: [...trapIf(or(...misses)), inner] };
  }

  /** A check that is linear in the counter holds throughout if it holds at both ends. */
  private loop(loop: For): Checked {
    const { counter, from, to } = loop;
    const [inner, written] = [this.body(loop.body), variablesWritten(loop.body)];
    const [hoisted, kept]: [Check[], Check[]] = [[], []];
    for (const check of inner.checks) {
      const slope = check.low.linearIn(counter)?.slope.constant;
      if (slope === undefined || mentionsAny(check, written)) kept.push(check);
      else {
        const [first, last] = slope < 0n ? [to.minus(1), from] : [from, to.minus(1)];
        const [low, high] = [check.low.at(counter, first), check.high.at(counter, last)];
        hoisted.push({ ...check, low, high });
      }
    }
    const checked = { ...loop, body: sealed({ ...inner, checks: kept }) };
    const runs = holds(from, '<', to);
    if (runs === TRUE) return { checks: hoisted, body: [checked] };
    return { checks: [], body: [...trapIf(and(runs, missOf(hoisted))), checked] };
  }

  /** Adds the checks of the loads that a value always makes, and tests those that it may make. */
  private conditionalMiss(value: Value, certain: Check[]): Value {
    const missIf = (condition: Value, arm: Value): Value => {
      const checks: Check[] = [];
      const deeper = this.conditionalMiss(arm, checks);
      const miss = or(missOf(joined(checks)), deeper);
      return miss === FALSE ? miss : and(condition, miss);
    };
    switch (value.kind) {
      case 'load':
        certain.push(...this.checksOf(value));
        return FALSE;
      case 'logical': {
        const reached = value.operator === '&&' ? value.left : not(value.left);
        return or(this.conditionalMiss(value.left, certain), missIf(reached, value.right));
      }
      case 'select': {
        const { condition, whenTrue, whenFalse } = value;
        const arms = [missIf(condition, whenTrue), missIf(not(condition), whenFalse)];
        return or(this.conditionalMiss(condition, certain), ...arms);
      }
      default:
        return or(...operandsOf(value).map((operand) => this.conditionalMiss(operand, certain)));
    }
  }

  private checksOf({ memory, offset, type }: Place): Check[] {
    return this.windows
      .filter((window) => window.memory === memory)
      .map((window) => ({ window, low: offset, high: offset.plus(bytesOf(type)) }));
  }
}

function mentionsAny({ low, high }: Check, variables: ReadonlySet<Variable>): boolean {
  return [...low.variables, ...high.variables].some((each) => variables.has(each));
}

/** One check serves accesses that are a constant distance apart. */
function joined(checks: readonly Check[]): Check[] {
  const result: Check[] = [];
  for (const check of checks) {
    const at = result.findIndex(
      ({ window, low }) => window === check.window && low.minus(check.low).constant !== undefined,
    );
    const near = result[at];
    if (!near) result.push(check);
    else result[at] = { ...near, low: near.low.min(check.low), high: near.high.max(check.high) };
  }
  return result;
}

function missOf(checks: readonly Check[]): Value {
  return or(
    ...checks.flatMap(({ window, low, high }) => [
      holds(low, '<', window.low),
      holds(high, '>', window.high),
    ]),
  );
}

function trapIf(condition: Value): Body {
  if (condition.kind === 'constant') return [];
  return [{ kind: 'if', condition, whenTrue: [{ kind: 'trap' }], whenFalse: [], isRare: true }];
}

function sealed({ checks, body }: Checked): Body {
  return [...trapIf(missOf(checks)), ...body];
}
