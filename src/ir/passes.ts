// The hook through which passes show their results, to the verifier and to `--dump-ir`.

import { Budget, BudgetExceeded } from '../symbolic/budget.js';
import type { ParallelLoop } from './loop.js';
import type { Variant } from './plan.js';
import type { Body } from './statement.js';

/** Statements, a whole loop, or the kernels that run one. */
export type Ir = Body | ParallelLoop | Variant;

/** `loop` is the one that is being scheduled, and supplies the inputs. */
type Observer = (pass: string, ir: Ir, loop?: ParallelLoop) => void;

export const passObservers = new Set<Observer>();

/** Returns `ir`. Observers have budgets of their own, so that they change no verdict. */
export function afterPass<T extends Ir>(pass: string, ir: T, loop?: ParallelLoop): T {
  for (const observe of passObservers) {
    try {
      new Budget().run(() => observe(pass, ir, loop));
    } catch (error) {
      if (!(error instanceof BudgetExceeded)) throw error;
    }
  }
  return ir;
}
