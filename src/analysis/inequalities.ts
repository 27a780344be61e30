// Fourier-Motzkin elimination with integer tightening: proves that a system has no solution.

/** `constant + sum of coefficient * unknown >= 0`. */
export interface Inequality {
  readonly constant: number;
  readonly coefficients: ReadonlyMap<string, number>;
}

/** Elimination can square the system at each step, so it gives up beyond this. */
const MOST_ROWS = 160;
/** Products of two such numbers are still exact. */
const LARGEST = 2 ** 26;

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
    rows = eliminate([...tightest.values()]);
  }
}

/** Removes the unknown that adds the fewest rows. */
function eliminate(rows: readonly Inequality[]): Inequality[] {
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
