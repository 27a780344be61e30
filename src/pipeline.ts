// The stages of translation. Whatever goes wrong with one loop leaves that loop alone on OpenMP.

import { withInspector } from './analysis/footprint/footprint.js';
import { checkLoneThread } from './analysis/lone-thread.js';
import { repeatsOf } from './openmp/repeats.js';
import { auditFault, auditVariant } from './audit.js';
import { HostFile } from './codegen/host/file.js';
import { printResidency } from './codegen/host/residency.js';
import { checkPlace } from './codegen/host/site.js';
import type { BuiltVariant } from './codegen/host/variants.js';
import { printVariant } from './codegen/opencl/variant.js';
import type { Unit, WorksharingLoop } from './frontend/tree/unit.js';
import { fusedGroups } from './schedule/fusion/groups.js';
import type { ParallelLoop } from './ir/loop.js';
import { Refusal } from './ir/refusal.js';
import { hostReport, translatedReport } from './loop-reports.js';
import { lowerLoop, UndefinedCallee } from './lowering/lower-loop.js';
import { treeDefinitions } from './predictor/emit.js';
import type { Model } from './predictor/model.js';
import type { LoopReport } from './report.js';
import { NO_PEERS, type Peers } from './analysis/residency/peers.js';
import { planResidency, analyseHost } from './analysis/residency/plan.js';
import { IllegalSchedule, scheduleLoop, type LoopTuning } from './schedule/schedule.js';
import { Budget, BudgetExceeded } from './symbolic/budget.js';

export interface TranslationOptions {
  /** Other files of the program, whose functions loops may call. */
  readonly definitions?: readonly Unit[] | undefined;
  /** Whether the output must refuse to compile with other macro values. */
  readonly guardMacros?: boolean | undefined;
  readonly tuning?: ((loop: ParallelLoop) => LoopTuning | undefined) | undefined;
  readonly model?: Model | undefined;
  /** What the program's other files launch and call. */
  readonly peers?: Peers | undefined;
}

export interface Translation {
  /** The file as it was, if it needs no change. */
  readonly output: Buffer;
  readonly loops: readonly LoopReport[];
  /** Functions that kept a loop on the host because no unit defines them. */
  readonly undefinedCallees: readonly string[];
  /** The loops that reached scheduling. */
  readonly lowered: readonly ParallelLoop[];
  /** What this file tells the others. */
  readonly peers: Peers;
}

function auditUnlessRefusal({ statement }: WorksharingLoop, error: unknown): void {
  const { file, line } = statement.directive.span;
  if (!asRefusal(error)) auditFault(`${file}:${line}`, error);
}

export function translateUnit(unit: Unit, options: TranslationOptions = {}): Translation {
  const { definitions = [], guardMacros = false, tuning, model, peers = NO_PEERS } = options;
  const reports = new Map<WorksharingLoop, LoopReport>();
  const undefinedCallees = new Set<string>();
  const budgets = new Map<WorksharingLoop, Budget>();
  function attempt<T>(site: WorksharingLoop, stages: () => T): T[] {
    const budget = budgets.get(site) ?? new Budget();
    budgets.set(site, budget);
    try {
      return [budget.run(stages)];
    } catch (error) {
      if (error instanceof IllegalSchedule) throw error;
      if (error instanceof UndefinedCallee) undefinedCallees.add(error.callee);
      auditUnlessRefusal(site, error);
      reports.set(site, hostReport(site, asRefusal(error) ?? error));
      return [];
    }
  }

  const lowered = unit.loops.flatMap((site) =>
    attempt(site, () => {
      checkPlace(site);
      const { loop, warnings } = lowerLoop(site, { unit, definitions });
      checkLoneThread(site, loop);
      return { site, warnings, ...withInspector(loop) };
    }),
  );
  const neighbours = lowered.map(({ loop }) => loop);
  const file = new HostFile(unit, guardMacros);
  const variantsOf = (loop: ParallelLoop, settings?: LoopTuning): BuiltVariant[] =>
    scheduleLoop(loop, neighbours, settings).map((variant) => {
      const printed = printVariant(loop, variant);
      auditVariant(printed.lines);
      return { variant, printed };
    });
  const translated = lowered.flatMap(({ site, loop, warnings, inspector }) =>
    attempt(site, () => {
      const variants = variantsOf(loop, tuning?.(loop));
      file.add(site, { loop, inspector, variants, repeats: repeatsOf(unit, site) });
      reports.set(site, translatedReport(site, loop, variants, warnings));
      return { site, loop };
    }),
  );
  const host = analyseHost(unit, translated, peers);
  // A schedule that was tuned for one loop says nothing about a fused one.
  const untuned = translated.filter(({ loop }) => Object.keys(tuning?.(loop) ?? {}).length === 0);
  const groups = fusedGroups(untuned, host).filter(({ site, loop, parts }) => {
    try {
      new Budget().run(() => {
        const whole = withInspector(loop);
        const repeats = repeatsOf(unit, parts[0]?.site ?? site);
        file.add(site, {
          ...whole,
          variants: variantsOf(whole.loop),
          repeats,
          parts: parts.map((part) => part.loop),
        });
      });
      return true;
    } catch (error) {
      auditUnlessRefusal(site, error);
      if (!asRefusal(error) && process.env['OMP2CL_DEBUG']) throw error;
      return false;
    }
  });
  const residency = planResidency(host, groups);
  const changed = translated.length + residency.hooks.length + residency.registered.length > 0;
  return {
    output: changed ? file.text(treeDefinitions(model), printResidency(residency)) : unit.source,
    loops: unit.loops.flatMap((site) => reports.get(site) ?? []),
    undefinedCallees: [...undefinedCallees],
    lowered: neighbours,
    peers: host.peers,
  };
}

function asRefusal(error: unknown): Refusal | undefined {
  if (error instanceof BudgetExceeded)
    return new Refusal('too-large', undefined, 'takes more analysis than one loop is allowed');
  if (error instanceof RangeError && error.message.includes('call stack'))
    return new Refusal('too-large', undefined, 'nests too deeply once its calls are inlined');
  return error instanceof Refusal ? error : undefined;
}
