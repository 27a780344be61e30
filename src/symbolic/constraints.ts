// Fourier-Motzkin elimination over systems of constraints `... >= 0`. `eliminate` and `project` work
// on polynomials, and keep what a system says of its other variables. `maybeSolvable` only decides,
// and works on rows of machine numbers, since a dependence test asks it about every pair of accesses.

import type { Polynomial } from './polynomial.js';
import type { Variable } from './variable.js';

/** Polynomials that are not negative. */
export type Constraints = readonly Polynomial[];

/** `constant + sum of coefficient * unknown >= 0`. */
export interface Inequality {
  readonly constant: number;
  readonly coefficients: ReadonlyMap<string, number>;
}

/** Elimination can square the system at each step, so it gives up beyond this. */
const MOST_ROWS = 160;
const MOST_PROJECTED = 48;
/** Products of two such numbers are still exact. */
const LARGEST = 2 ** 26;

/** The constraints that bound a variable from below and from above, and those that are free of it. */
export function boundsOn(
  constraints: Constraints,
  variable: Variable,
): Record<'lower' | 'upper' | 'others', Polynomial[]> {
  return {
    lower: constraints.filter((each) => slopeOf(each, variable) > 0n),
    upper: constraints.filter((each) => slopeOf(each, variable) < 0n),
    others: constraints.filter((each) => !each.mentions(variable)),
  };
}

/** The constant coefficient of a variable, or zero if it has none. */
export function slopeOf(constraint: Polynomial, variable: Variable): bigint {
  return constraint.linearIn(variable)?.slope.constant ?? 0n;
}

/** What the constraints imply for the other variables. It is exact if all slopes are 1 or -1. */
export function eliminate(constraints: Constraints, variable: Variable): Polynomial[] {
  const { lower, upper, others } = boundsOn(constraints, variable);
  const sums = lower.flatMap((low) => upper.map((high) => cancel(low, high, variable)));
  // Of constraints that differ by a constant, one implies the rest.
  const strongest = new Map<string, Polynomial>();
  for (const constraint of [...others, ...sums]) {
    if ((constraint.constant ?? -1n) >= 0n) continue;
    const { key } = constraint.minus(constraint.constantTerm);
    const other = strongest.get(key);
    if (!other || constraint.constantTerm < other.constantTerm) strongest.set(key, constraint);
  }
  return [...strongest.values()];
}

function cancel(lower: Polynomial, upper: Polynomial, variable: Variable): Polynomial {
  return lower.times(-slopeOf(upper, variable)).plus(upper.times(slopeOf(lower, variable)));
}

/**
 * Constraints that hold just where some integer values of the variables meet the given ones. With
 * `fillsGaps`, the gaps that a stride leaves between solutions count too. If any other point might
 * be added, the result is undefined.
 */
export function project(
  constraints: Constraints,
  variables: readonly Variable[],
  fillsGaps: boolean,
): Polynomial[] | undefined {
  let system = [...constraints];
  for (const variable of variables) {
    const { lower, upper, others } = boundsOn(system, variable);
    if (lower.length + upper.length + others.length < system.length) return undefined;
    const isExact = (low: Polynomial, high: Polynomial): boolean => {
      const gap = (slopeOf(low, variable) - 1n) * (-slopeOf(high, variable) - 1n);
      return gap === 0n || (cancel(low, high, variable).constant ?? -1n) >= (fillsGaps ? 0n : gap);
    };
    if (!lower.every((low) => upper.every((high) => isExact(low, high)))) return undefined;
    system = eliminate(system, variable);
    if (system.length > MOST_PROJECTED) return undefined;
  }
  return system;
}

/** False only if the system certainly has no integer solution. */
export function maybeSolvable(system: readonly Inequality[]): boolean {
  let rows = system;
  for (;;) {
    const tightest = new Map<string, Inequality>();
    for (const row of rows.map(tightened)) {
      if (row.coefficients.size === 0) {
        if (row.constant < 0) return false;
        continue;
      }
      // Leaving a row out can only admit more solutions.
      if ([row.constant, ...row.coefficients.values()].some((n) => Math.abs(n) > LARGEST)) continue;
      const key = [...row.coefficients].sort().join();
      if (row.constant < (tightest.get(key)?.constant ?? Infinity)) tightest.set(key, row);
    }
    if (tightest.size === 0 || tightest.size > MOST_ROWS) return true;
    rows = eliminateCheapest([...tightest.values()]);
  }
}

/** Removes the unknown that adds the fewest rows. */
function eliminateCheapest(rows: readonly Inequality[]): Inequality[] {
  const bounds = new Map<string, { lower: Inequality[]; upper: Inequality[] }>();
  for (const row of rows) {
    for (const [unknown, coefficient] of row.coefficients) {
      const sides = bounds.get(unknown) ?? { lower: [], upper: [] };
      bounds.set(unknown, sides);
      (coefficient > 0 ? sides.lower : sides.upper).push(row);
    }
  }
  const [unknown, { lower, upper }] = [...bounds].reduce((best, next) =>
    next[1].lower.length * next[1].upper.length < best[1].lower.length * best[1].upper.length
      ? next
      : best,
  );
  const weight = (row: Inequality): number => Math.abs(row.coefficients.get(unknown) ?? 0);
  return [
    ...rows.filter((row) => !row.coefficients.has(unknown)),
    ...lower.flatMap((low) => upper.map((high) => combine(low, weight(high), high, weight(low)))),
  ];
}

/** `a * left + b * right`. */
export function combine(left: Inequality, a: number, right: Inequality, b: number): Inequality {
  const coefficients = new Map<string, number>();
  for (const [unknown, each] of left.coefficients) coefficients.set(unknown, a * each);
  for (const [unknown, each] of right.coefficients) {
    const sum = (coefficients.get(unknown) ?? 0) + b * each;
    if (sum === 0) coefficients.delete(unknown);
    else coefficients.set(unknown, sum);
  }
  return { constant: a * left.constant + b * right.constant, coefficients };
}

/** Divides by the common factor. Unknowns are integers, so the constant rounds down. */
function tightened(row: Inequality): Inequality {
  let factor = 0;
  for (let other of row.coefficients.values()) {
    while (other !== 0) [factor, other] = [Math.abs(other), factor % other];
  }
  if (factor <= 1) return row;
  const coefficients = new Map([...row.coefficients].map(([name, n]) => [name, n / factor]));
  return { constant: Math.floor(row.constant / factor), coefficients };
}
