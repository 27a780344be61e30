// Sets of loop iterations, given by inequalities, and the loops that visit them. Counters have
// coefficients of 1 or -1 only, so eliminating one is exact: the result holds no point too many.

import { and, forEach, holds, when } from '../../../ir/build.js';
import type { Body } from '../../../ir/statement.js';
import { substitute } from '../../../ir/uses.js';
import { boundsOn, slopeOf, type Constraints } from '../../../symbolic/constraints.js';
import { poly, Polynomial } from '../../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';
import type { Span } from '../../loops/band.js';

export function constraintsOf({ counter, from, to }: Span): Polynomial[] {
  return [poly(counter).minus(from), to.minus(counter).minus(1)];
}

/** Splits `min` and `max` where that gives a conjunction: `min(a, b) >= 0` is `a >= 0` and `b >= 0`. */
export function conjuncts(constraint: Polynomial, counters: readonly Variable[]): Polynomial[] {
  for (const each of constraint.terms) {
    const [atom] = each.atoms;
    if (each.atoms.length !== 1 || atom?.kind !== (each.coefficient > 0n ? 'min' : 'max')) continue;
    const part = Polynomial.of([each]);
    if (!('left' in atom) || !counters.some((counter) => part.mentions(counter))) continue;
    return [atom.left, atom.right].flatMap((operand) =>
      conjuncts(constraint.minus(part).plus(operand.times(each.coefficient)), counters),
    );
  }
  return [constraint];
}

/** Whether a constraint is linear in the counters, with coefficients that elimination can handle. */
export function isUnit(constraint: Polynomial, counters: readonly Variable[]): boolean {
  return counters.every((counter) => {
    const slope = constraint.linearIn(counter)?.slope.constant;
    return slope !== undefined && slope >= -1n && slope <= 1n;
  });
}

/** The values that the constraints leave to a counter. It must be bounded on both sides. */
export function spanOf(constraints: Constraints, counter: Variable): Span {
  const { lower, upper } = boundsOn(constraints, counter);
  return {
    counter,
    from: lower.map((constraint) => poly(counter).minus(constraint)).reduce((a, b) => a.max(b)),
    to: upper.map((constraint) => constraint.plus(counter).plus(1)).reduce((a, b) => a.min(b)),
  };
}

/**
 * Loops over `box`, outermost first, that run `body` where the constraints hold too. Each loop gets a
 * counter of its own.
 */
export function scan(box: readonly Span[], constraints: Constraints, body: Body): Body {
  const inner = box.at(-1);
  if (!inner)
    return when(and(...constraints.map((constraint) => holds(constraint, '>=', 0))), body);
  if (body.length === 0) return [];
  const { from, to } = spanOf([...constraintsOf(inner), ...constraints], inner.counter);
  const counter = newVariable(inner.counter.name, 'long');
  const renamed = substitute(body, (each) => (each === inner.counter ? poly(counter) : undefined));
  const loop = { ...forEach(counter, from, to, renamed), parallel: true };
  return scan(box.slice(0, -1), boundsOn(constraints, inner.counter).others, [loop]);
}

/** The greatest value that a constraint takes in a box, or the least. */
export function extremeIn(
  box: readonly Span[],
  constraint: Polynomial,
  side: 'low' | 'high',
): Polynomial {
  return box.reduce((value, { counter, from, to }) => {
    const rises = slopeOf(value, counter) > 0n;
    return value.at(counter, rises === (side === 'high') ? to.minus(1) : from);
  }, constraint);
}
