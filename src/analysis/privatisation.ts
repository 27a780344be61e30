// Array privatisation: proves that an iteration reads only bytes of a memory that it has itself
// written, so that each iteration can use a copy of its own.

import { not } from '../ir/build.js';
import { assumingTrue } from '../ir/conditions.js';
import type { Memory } from '../ir/memory.js';
import type { Body, For, Statement } from '../ir/statement.js';
import { valuesOf } from '../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  loadsOf,
  memoriesWritten,
  variablesOf,
  variablesWritten,
} from '../ir/uses.js';
import type { Place, Value } from '../ir/value.js';
import type { Facts } from '../symbolic/facts.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';

/** Bytes `from <= b < to`. It may be empty. */
export interface Interval {
  readonly from: Polynomial;
  readonly to: Polynomial;
  /** It counts only where none of these is negative: the loops that write it may have no iteration. */
  readonly provided: readonly Polynomial[];
}

/** An access to the memory, with what is known where it stands. */
export interface CoveredAccess {
  readonly place: Place;
  readonly isStore: boolean;
  readonly facts: Facts;
  /** What the iteration has certainly written by then. */
  readonly written: readonly Interval[];
}

export interface Coverage {
  readonly accesses: readonly CoveredAccess[];
  readonly atEnd: readonly Interval[];
}

/** Whether a body may read bytes of a memory that it has not written first. */
export function exposesMemory(body: Body, memory: Memory, known: Facts): boolean {
  if (!accessesOf(body).some((each) => each.memory === memory && each.kind !== 'store')) {
    return false;
  }
  const assigned = variablesWritten(body);
  const outside = known.without((variable) => assigned.has(variable));
  const { accesses } = coverageOf(body, memory, outside, (variable) => !assigned.has(variable));
  const isCovered = ({ place, facts, written }: CoveredAccess): boolean =>
    written.some((interval) =>
      [...marginsIn(interval, place), ...interval.provided].every((margin) =>
        facts.provesNonNegative(margin),
      ),
    );
  return accesses.some((access) => !access.isStore && !isCovered(access));
}

/** `isFixed` holds for the variables that keep their value through the iteration. */
export function coverageOf(
  iteration: Body,
  memory: Memory,
  start: Facts,
  isFixed: (variable: Variable) => boolean,
): Coverage {
  const counters = new Set<Variable>();
  const isSteady = (variables: Iterable<Variable>): boolean =>
    [...variables].every((each) => isFixed(each) || counters.has(each));
  const given = (facts: Facts, condition: Value): Facts =>
    isSteady(variablesOf(condition)) ? assumingTrue(facts, condition) : facts;

  function inBody(
    body: Body,
    before: readonly Interval[],
    facts: Facts,
    seen: CoveredAccess[],
  ): readonly Interval[] {
    let written = before;
    let beforeExit: readonly Interval[] | undefined;
    for (const statement of body) {
      for (const place of valuesOf(statement).flatMap(loadsOf)) {
        if (place.memory === memory) seen.push({ place, isStore: false, facts, written });
      }
      if (exitsOf([statement]).size > 0) beforeExit ??= written;
      written = inStatement(statement, written, facts, seen);
    }
    return beforeExit ?? written;
  }

  function inStatement(
    statement: Statement,
    written: readonly Interval[],
    facts: Facts,
    seen: CoveredAccess[],
  ): readonly Interval[] {
    switch (statement.kind) {
      case 'store':
      case 'atomic': {
        if (statement.memory !== memory) return written;
        seen.push({ place: statement, isStore: statement.kind === 'store', facts, written });
        const { offset, type } = statement;
        return isSteady(offset.variables)
          ? including(written, { from: offset, to: offset.plus(bytesOf(type)), provided: [] })
          : written;
      }
      case 'if': {
        const first = inBody(statement.whenTrue, written, given(facts, statement.condition), seen);
        const second = inBody(
          statement.whenFalse,
          written,
          given(facts, not(statement.condition)),
          seen,
        );
        return first
          .filter((each) => second.some((other) => same(each, other)))
          .reduce(including, written);
      }
      case 'for':
        return inLoop(statement, written, facts, seen);
      case 'block':
      case 'forever':
        return inBody(statement.body, written, facts, seen);
      default:
        return written;
    }
  }

  function inLoop(
    loop: For,
    written: readonly Interval[],
    outer: Facts,
    seen: CoveredAccess[],
  ): readonly Interval[] {
    const { counter, from, to, body } = loop;
    const isCounted = isSteady([...from.variables, ...to.variables]);
    counters.add(counter);
    const facts = isCounted ? outer.inLoop(counter, from, to) : outer;
    const each = isCounted && memoriesWritten(body).has(memory) ? inBody(body, [], facts, []) : [];
    const upTo = (end: Polynomial): Interval[] =>
      each.flatMap((interval) => swept(interval, loop, end, outer) ?? []);
    const earlier = upTo(poly(counter)).filter(
      ({ provided }) => !provided.some((constraint) => constraint.mentions(counter)),
    );
    inBody(body, earlier.reduce(including, written), facts, seen);
    counters.delete(counter);
    return exitsOf(body).size > 0 ? written : upTo(to).reduce(including, written);
  }

  const accesses: CoveredAccess[] = [];
  return { atEnd: inBody(iteration, [], start, accesses), accesses };
}

/** What the iterations before `end` write together, if each one's interval abuts the next. */
function swept(
  { from, to, provided }: Interval,
  loop: For,
  end: Polynomial,
  facts: Facts,
): Interval | undefined {
  const { counter } = loop;
  const [slope, length] = [from.linearIn(counter)?.slope, to.minus(from)];
  if (!slope || [length, ...provided].some((each) => each.mentions(counter))) return undefined;
  const [first, last] = [loop.from, end.minus(1)];
  if (slope.isZero) {
    const runs = facts.provesAtMost(first, last) ? [] : [last.minus(first)];
    return { from, to, provided: [...provided, ...runs] };
  }
  // With a negative length, an empty loop would seem to write something.
  const isSound =
    length.constant !== undefined ||
    facts.provesNonNegative(length) ||
    facts.provesAtMost(first, end);
  if (!isSound) return undefined;
  if (slope.equals(length))
    return { from: from.at(counter, first), to: to.at(counter, last), provided };
  return slope.equals(length.negated())
    ? { from: from.at(counter, last), to: to.at(counter, first), provided }
    : undefined;
}

function same(first: Interval, second: Interval): boolean {
  return first.from.equals(second.from) && first.to.equals(second.to) && implies(first, second);
}

/** Whether the second interval counts wherever the first does. */
function implies(first: Interval, second: Interval): boolean {
  return second.provided.every((constraint) =>
    first.provided.some((each) => each.equals(constraint)),
  );
}

function including(intervals: readonly Interval[], added: Interval): readonly Interval[] {
  const isAtMost = (left: Polynomial, right: Polynomial): boolean =>
    (right.minus(left).constant ?? -1n) >= 0n;
  const covers = (outer: Interval, inner: Interval): boolean =>
    implies(inner, outer) && isAtMost(outer.from, inner.from) && isAtMost(inner.to, outer.to);
  for (const other of intervals) {
    const others = intervals.filter((each) => each !== other);
    if (covers(other, added)) return intervals;
    if (covers(added, other)) return including(others, added);
    if (!implies(other, added) || !implies(added, other)) continue;
    if (other.to.equals(added.from)) return including(others, { ...other, to: added.to });
    if (added.to.equals(other.from)) return including(others, { ...added, to: other.to });
  }
  return [...intervals, added];
}

/** Constraints on inputs under which the access lies in one of the intervals; none if that is certain. */
export function constraintsToLieIn(
  { place, facts }: CoveredAccess,
  intervals: readonly Interval[],
  wholeBytes: Polynomial | undefined,
  isInput: (variable: Variable) => boolean,
): Polynomial[] | undefined {
  const candidates = intervals.flatMap((interval) => {
    const { from, to, provided } = interval;
    const isWhole = from.isZero && wholeBytes && facts.provesAtMost(wholeBytes, to);
    const margins = isWhole ? [] : marginsIn(interval, place);
    const open = [...margins, ...provided].filter((margin) => !facts.provesNonNegative(margin));
    const constraints = open.flatMap(
      (margin) => facts.bound(margin, 'low', (variable) => !isInput(variable)) ?? [],
    );
    const isPossible =
      constraints.length === open.length &&
      constraints.every((constraint) => !facts.provesLess(constraint, 0));
    return isPossible ? [constraints] : [];
  });
  return candidates.sort((first, second) => first.length - second.length)[0];
}

/** The place lies in the interval if neither is negative. */
function marginsIn({ from, to }: Interval, { offset, type }: Place): Polynomial[] {
  return [offset.minus(from), to.minus(offset).minus(bytesOf(type))];
}
