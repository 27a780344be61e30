// A limit on the work spent on one loop, so that translation always ends. It counts steps rather
// than time, so the same input gives the same output on every machine.

export class BudgetExceeded extends Error {}

/** Some seconds of work. The largest loops of the NAS benchmarks take under two million. */
export const STEPS_PER_LOOP = 40_000_000;

let stepsLeft = Infinity;
let spent = 0;

/** By all budgets so far: a measure of work that no other load on the machine changes. */
export const stepsSpent = (): number => spent;

/** Called by the primitives that every pass is made of: visiting a node, or making a term. */
export function spend(steps: number): void {
  if ((stepsLeft -= steps) < 0) throw new BudgetExceeded();
}

export class Budget {
  private steps = STEPS_PER_LOOP;

  /** Charges `work` to this budget. Once that is spent, each further step throws. */
  run<Result>(work: () => Result): Result {
    const outer = stepsLeft;
    stepsLeft = this.steps;
    try {
      return work();
    } finally {
      spent += this.steps - stepsLeft;
      [this.steps, stepsLeft] = [stepsLeft, outer];
    }
  }
}
