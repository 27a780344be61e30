// Removes variables from a system of inequalities, keeping what it says of the others.

import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';

const MOST_CONSTRAINTS = 48;

/**
 * Polynomials that are not negative where some integer values of the variables make all the
 * constraints non-negative. With `fillsGaps`, the gaps that a stride leaves between solutions count too.
 * If any other point might be added, the result is undefined.
 */
export function project(
  constraints: readonly Polynomial[],
  variables: readonly Variable[],
  fillsGaps: boolean,
): Polynomial[] | undefined {
  let system = [...constraints];
  for (const variable of variables) {
    const bounds: { constraint: Polynomial; slope: bigint }[] = [];
    for (const constraint of system.filter((each) => each.mentions(variable))) {
      const slope = constraint.linearIn(variable)?.slope.constant;
      if (!slope) return undefined;
      bounds.push({ constraint, slope });
    }
    system = system.filter((each) => !each.mentions(variable));
    for (const lower of bounds.filter(({ slope }) => slope > 0n)) {
      for (const upper of bounds.filter(({ slope }) => slope < 0n)) {
        const sum = lower.constraint.times(-upper.slope).plus(upper.constraint.times(lower.slope));
        const gap = fillsGaps ? 0n : (lower.slope - 1n) * (-upper.slope - 1n);
        if (sum.constant !== undefined && sum.constant >= gap) continue;
        if (lower.slope > 1n && upper.slope < -1n) return undefined;
        system.push(sum);
      }
    }
    system = strongest(system);
    if (system.length > MOST_CONSTRAINTS) return undefined;
  }
  return system;
}

/** Of constraints that differ by a constant, one implies the rest. */
export function strongest(constraints: readonly Polynomial[]): Polynomial[] {
  const kept = new Map<string, Polynomial>();
  for (const constraint of constraints) {
    const { key } = constraint.minus(constraint.constantTerm);
    const other = kept.get(key);
    if (!other || constraint.constantTerm < other.constantTerm) kept.set(key, constraint);
  }
  return [...kept.values()];
}
