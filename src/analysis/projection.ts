// Removes variables from a system of inequalities, keeping what it says of the others.

import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';

const MOST_CLAIMS = 48;

/**
 * Polynomials that are not negative where some integer values of the variables make all the
 * claims non-negative. With `fillsGaps`, the gaps that a stride leaves between solutions count too.
 * If any other point might be added, the result is undefined.
 */
export function project(
  claims: readonly Polynomial[],
  variables: readonly Variable[],
  fillsGaps: boolean,
): Polynomial[] | undefined {
  let system = [...claims];
  for (const variable of variables) {
    const bounds: { claim: Polynomial; slope: bigint }[] = [];
    for (const claim of system.filter((each) => each.mentions(variable))) {
      const slope = claim.linearIn(variable)?.slope.constant;
      if (!slope) return undefined;
      bounds.push({ claim, slope });
    }
    system = system.filter((each) => !each.mentions(variable));
    for (const lower of bounds.filter(({ slope }) => slope > 0n)) {
      for (const upper of bounds.filter(({ slope }) => slope < 0n)) {
        const sum = lower.claim.times(-upper.slope).plus(upper.claim.times(lower.slope));
        const gap = fillsGaps ? 0n : (lower.slope - 1n) * (-upper.slope - 1n);
        if (sum.constant !== undefined && sum.constant >= gap) continue;
        if (lower.slope > 1n && upper.slope < -1n) return undefined;
        system.push(sum);
      }
    }
    system = strongest(system);
    if (system.length > MOST_CLAIMS) return undefined;
  }
  return system;
}

/** Of claims that differ by a constant, one implies the rest. */
export function strongest(claims: readonly Polynomial[]): Polynomial[] {
  const kept = new Map<string, Polynomial>();
  for (const claim of claims) {
    const { key } = claim.minus(claim.constantTerm);
    const other = kept.get(key);
    if (!other || claim.constantTerm < other.constantTerm) kept.set(key, claim);
  }
  return [...kept.values()];
}
