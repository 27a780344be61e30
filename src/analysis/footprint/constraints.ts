// Constraints: conditions of the form `polynomial >= 0`, which can become bounds on a counter.

import { asIndex } from '../../ir/build.js';
import { conjunctsOf, inequalitiesOf } from '../../ir/conditions.js';
import type { Value } from '../../ir/value.js';
import type { Facts, Range } from '../../symbolic/facts.js';
import { Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';

/** Constraints that all hold exactly when one conjunct does. Under `i >= 0`, `i != 0` is `i >= 1`. */
export function exactConstraints(conjunct: Value, facts: Facts): Polynomial[] | undefined {
  if (conjunct.kind !== 'comparison' || conjunct.operator !== '!=') {
    return inequalitiesOf(conjunct)?.flatMap(split);
  }
  const [left, right] = [asIndex(conjunct.left), asIndex(conjunct.right)];
  const gaps = left && right ? [left.minus(right), right.minus(left)] : [];
  const natural = gaps.find((gap) => facts.provesNonNegative(gap));
  return natural && split(natural.minus(1));
}

/** Constraints that follow from a condition. */
export function constraintsOf(condition: Value, facts: Facts): Polynomial[] {
  return conjunctsOf(condition).flatMap((conjunct) => exactConstraints(conjunct, facts) ?? []);
}

/** A symbol's range, cut by the constraints that bound it in terms of older variables. */
export function narrowed(
  symbol: Variable,
  range: Range,
  constraints: readonly Polynomial[],
): Range {
  let { low, high } = range;
  for (const constraint of constraints) {
    const { slope, rest } = constraint.linearIn(symbol) ?? {};
    // Any fixed order would do: it only keeps two symbols from bounding each other.
    if (!rest || [...rest.variables].some((each) => each.id > symbol.id)) continue;
    if (slope?.constant === 1n) low = low?.max(rest.negated()) ?? rest.negated();
    if (slope?.constant === -1n) high = high?.min(rest) ?? rest;
  }
  return { low, high };
}

/** Equivalent constraints with fewer minima, maxima and quotients: `min(a, b) >= 0` is two constraints. */
export function split(constraint: Polynomial): Polynomial[] {
  for (const term of constraint.terms) {
    const [atom, another] = term.atoms;
    if (!atom || another || !('left' in atom)) continue;
    const { coefficient } = term;
    const rest = constraint.minus(Polynomial.of([term]));
    if (atom.kind === (coefficient > 0n ? 'min' : 'max')) {
      return [atom.left, atom.right].flatMap((end) => split(end.times(coefficient).plus(rest)));
    }
    const [divisor, least] = [atom.right.constant ?? 0n, rest.negated().constant ?? 0n];
    if (atom.kind === 'div' && coefficient === 1n && divisor > 0n && least > 0n) {
      return split(atom.left.minus(divisor * least));
    }
  }
  return [constraint];
}
