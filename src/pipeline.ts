// The stages of translation. Whatever goes wrong with one loop leaves that loop alone on OpenMP.

import { surveyed } from './analysis/footprint/footprint.js';
import { repeatsOf } from './analysis/repeats.js';
import { HostFile } from './codegen/host/file.js';
import { printResidency } from './codegen/host/residency.js';
import { checkPlace } from './codegen/host/site.js';
import { printVariant } from './codegen/opencl/variant.js';
import type { Unit, WorksharingLoop } from './frontend/unit.js';
import type { ParallelLoop } from './ir/loop.js';
import { hostReport, translatedReport } from './loop-reports.js';
import { lowerLoop, UndefinedCallee } from './lowering/lower-loop.js';
import { treeDefinitions } from './predictor/emit.js';
import type { Model } from './predictor/model.js';
import type { LoopReport } from './report.js';
import { planResidency } from './residency/plan.js';
import { IllegalSchedule, scheduleLoop, type LoopTuning } from './schedule/schedule.js';

export interface TranslationOptions {
  /** Other files of the program, whose functions loops may call. */
  readonly definitions?: readonly Unit[] | undefined;
  /** Whether the output must refuse to compile with other macro values. */
  readonly guardMacros?: boolean | undefined;
  readonly tuning?: ((loop: ParallelLoop) => LoopTuning | undefined) | undefined;
  readonly model?: Model | undefined;
}

export interface Translation {
  /** The file as it was, if no loop is translated. */
  readonly output: Buffer;
  readonly loops: readonly LoopReport[];
  /** Functions that kept a loop on the host because no unit defines them. */
  readonly undefinedCallees: readonly string[];
  /** The loops that reached scheduling. */
  readonly lowered: readonly ParallelLoop[];
}

export function translateUnit(unit: Unit, options: TranslationOptions = {}): Translation {
  const { definitions = [], guardMacros = false, tuning, model } = options;
  const reports = new Map<WorksharingLoop, LoopReport>();
  const undefinedCallees = new Set<string>();
  function attempt<T>(site: WorksharingLoop, stages: () => T): T[] {
    try {
      return [stages()];
    } catch (error) {
      if (error instanceof IllegalSchedule) throw error;
      if (error instanceof UndefinedCallee) undefinedCallees.add(error.callee);
      reports.set(site, hostReport(site, error));
      return [];
    }
  }

  const lowered = unit.loops.flatMap((site) =>
    attempt(site, () => {
      checkPlace(site);
      const { loop, warnings } = lowerLoop(site, { unit, definitions });
      return { site, warnings, ...surveyed(loop) };
    }),
  );
  const neighbours = lowered.map(({ loop }) => loop);
  const file = new HostFile(unit, guardMacros);
  const translated = lowered.flatMap(({ site, loop, warnings, survey }) =>
    attempt(site, () => {
      const scheduled = scheduleLoop(loop, neighbours, tuning?.(loop));
      const variants = scheduled.map((variant) => ({
        variant,
        printed: printVariant(loop, variant),
      }));
      file.add(site, { loop, survey, variants, repeats: repeatsOf(unit, site) });
      reports.set(site, translatedReport(site, loop, variants, warnings));
      return { site, loop };
    }),
  );
  const residency = planResidency(
    unit,
    new Map(translated.map(({ site, loop }) => [site, loop])),
    definitions,
  );
  const changed = translated.length > 0 || residency.hooks.length > 0;
  return {
    output: changed ? file.text(treeDefinitions(model), printResidency(residency)) : unit.source,
    loops: unit.loops.flatMap((site) => reports.get(site) ?? []),
    undefinedCallees: [...undefinedCallees],
    lowered: neighbours,
  };
}
