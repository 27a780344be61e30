// Runs the stages of translation within their budgets, and records what a failure in each one costs.

import { auditFault } from './audit.js';
import type { Statement } from './frontend/tree/tree.js';
import type { Unit, WorksharingLoop } from './frontend/tree/unit.js';
import { Refusal } from './ir/refusal.js';
import { hostReport } from './loop-reports.js';
import { UndefinedCallee } from './lowering/lower-loop.js';
import type { LoopReport, SerialLoopReport } from './report.js';
import { IllegalSchedule } from './schedule/schedule.js';
import { Budget, BudgetExceeded } from './symbolic/budget.js';

export class Outcomes {
  readonly reports = new Map<WorksharingLoop, LoopReport>();
  readonly undefinedCallees = new Set<string>();
  readonly faults: string[] = [];
  private readonly budgets = new Map<WorksharingLoop, Budget>();

  /** If the stage fails, the loop stays on OpenMP and there is no result. */
  required<T>(site: WorksharingLoop, stage: () => T): T[] {
    const budget = this.budgets.get(site) ?? new Budget();
    this.budgets.set(site, budget);
    try {
      return [budget.run(stage)];
    } catch (error) {
      if (error instanceof IllegalSchedule) throw error;
      if (error instanceof UndefinedCallee) this.undefinedCallees.add(error.callee);
      const refusal =
        asRefusal(error) ?? new Refusal('internal-error', undefined, fault(placeOf(site), error));
      this.reports.set(site, hostReport(site, refusal));
      return [];
    }
  }

  readonly fusion = <T>({ site }: { site: WorksharingLoop }, stage: () => T): T | undefined =>
    this.optional(placeOf(site), 'this loop is not fused', () => new Budget().run(stage));

  /** Gives the refusal, if the serial loop forms no region. Its parallel loops lose nothing. */
  region<T>({ span }: Statement, stage: () => T): T | Refusal {
    try {
      return new Budget().run(stage);
    } catch (error) {
      if (error instanceof IllegalSchedule) throw error;
      const refusal = asRefusal(error);
      if (!refusal) this.noteFault(`${span.file}:${span.line}`, 'this loop forms no region', error);
      return refusal ?? new Refusal('internal-error', span, 'meets a fault in omp2cl');
    }
  }

  /** Lists a serial loop under the first parallel loop that it runs. */
  addSerialLoop(first: WorksharingLoop, serial: SerialLoopReport): void {
    const report = this.reports.get(first);
    if (report?.translated)
      Object.assign(report, { serialLoops: [...(report.serialLoops ?? []), serial] });
  }

  native<T>(site: WorksharingLoop, stage: () => T): T | undefined {
    return this.optional(placeOf(site), 'this loop has no native kernels', () =>
      new Budget().run(stage),
    );
  }

  residency<T>({ path }: Unit, stage: () => T): T | undefined {
    return this.optional(path, 'data will not stay on the device between loops', stage);
  }

  private optional<T>(place: string, loss: string, stage: () => T): T | undefined {
    try {
      return stage();
    } catch (error) {
      if (!asRefusal(error)) this.noteFault(place, loss, error);
      return undefined;
    }
  }

  private noteFault(place: string, loss: string, error: unknown): void {
    this.faults.push(`${place}: ${loss}, through a fault in omp2cl: ${fault(place, error)}`);
  }
}

function placeOf({ statement }: WorksharingLoop): string {
  const { file, line } = statement.directive.span;
  return `${file}:${line}`;
}

/** Audits an exception that is omp2cl's own fault, and describes it. */
function fault(place: string, error: unknown): string {
  auditFault(place, error);
  if (!(error instanceof Error)) return String(error);
  return (process.env['OMP2CL_DEBUG'] ? error.stack : undefined) ?? error.message;
}

function asRefusal(error: unknown): Refusal | undefined {
  if (error instanceof BudgetExceeded)
    return new Refusal('too-large', undefined, 'takes more analysis than one loop is allowed');
  if (error instanceof RangeError && error.message.includes('call stack'))
    return new Refusal('too-large', undefined, 'nests too deeply once its calls are inlined');
  return error instanceof Refusal ? error : undefined;
}
