// A trip count comes from exact arithmetic, so it holds only if the counter does not wrap first.
//
//   for (unsigned j = n; j > 0; j -= 4) if (found(j)) break;    steps over zero unless 4 divides n

import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Value } from '../../ir/value.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, isInteger, limitsOf, type Variable } from '../../symbolic/variable.js';
import { LARGEST_SIZE } from './unwrap.js';
import type { Workspace } from './workspace.js';

/** With steps this small, no program lives to see a 64-bit counter come round again. */
const SMALL_STEP = 1n << 20n;

interface CounterTest {
  /** Not negative while the loop goes on, in terms of the variable's present value. */
  readonly constraint: Polynomial;
  /** Only this test ends the loop, and only this variable moves in it. */
  readonly isOnlyEnd: boolean;
  /** What holds around the loop. */
  readonly facts: Facts;
}

/** What the host must find not negative for the variable to stay in range; undefined if it cannot tell. */
export function conditionsAgainstWrap(
  { variable, step }: { readonly variable: Variable; readonly step: Polynomial },
  { constraint, isOnlyEnd, facts }: CounterTest,
  workspace: Workspace,
): Polynomial[] | undefined {
  const line = constraint.linearIn(variable);
  const slope = line?.slope.constant;
  if (!line || !slope || !isInteger(variable.type)) return undefined;
  const rises = slope < 0n;
  const stride = rises ? step : step.negated();
  const size = stride.constant;
  if (size !== undefined && size <= 0n) return undefined;
  const isWide = bytesOf(variable.type) === 8;
  // A power of two revisits the same values after a wrap, so a loop that wrapped would never end.
  const neverEnds = size && ((size & (size - 1n)) === 0n || (isWide && size < SMALL_STEP));
  if (isOnlyEnd && neverEnds) return [];

  const [least, greatest] = limitsOf(variable.type);
  // The furthest value that passes the test, or one beyond it, since division truncates.
  const furthest = (rises ? line.rest : line.rest.negated()).div(rises ? -slope : slope);
  // Bounds are evaluated as `long`, so a limit that only stands for "never" must not become one.
  const top = variable.type === 'ulong' ? LARGEST_SIZE : greatest;
  const room = (rises ? poly(top).minus(furthest) : furthest.minus(least)).minus(stride);
  const forwards = size === undefined ? [stride] : [];
  if (!forwards.every(({ variables }) => workspace.isInvariant(variables))) return undefined;
  if (facts.provesNonNegative(room)) return forwards;
  // Limits near the top of a type are rare. Zero is a common one, and a check would often fail.
  if (!rises && least === 0n) return undefined;
  const worst = facts.bound(room, 'low', (each) => !workspace.inputs.has(each));
  const isCheckable = worst && worst.constant === undefined && variable.type !== 'long';
  if (isCheckable) return [...forwards, worst];
  return isOnlyEnd && isWide && size === undefined
    ? [stride, poly(SMALL_STEP).minus(stride)]
    : undefined;
}

/**
 * Whether a 64-bit unsigned start, such as `i - 1`, may be a negative number that has wrapped, with
 * no check on inputs to rule that out. A bound, which is a `long`, would take it as negative again.
 */
export function mayBeHuge(start: Value, facts: Facts, workspace: Workspace): boolean {
  const value = polynomialOf(start)?.modulo64();
  if (!value) return false;
  if (value.constant !== undefined) return value.constant > LARGEST_SIZE;
  if (facts.provesNonNegative(value)) return false;
  const least = facts.bound(value, 'low', (each) => !workspace.inputs.has(each));
  return least ? least.constantTerm < 0n && least.constant !== undefined : value.constantTerm < 0n;
}
