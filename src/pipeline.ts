// The stages of translation, in order. A stage that fails costs only the loops it was working on.

import { withExactInspector, withInspector } from './analysis/footprint/footprint.js';
import { checkLoneThread } from './analysis/lone-thread.js';
import { changesNothing, NO_RESIDENCY, type ResidencyPlan } from './analysis/residency/hooks.js';
import { NO_PEERS, type Peers } from './analysis/residency/peers.js';
import { analyseHost, planResidency } from './analysis/residency/plan.js';
import { auditVariant } from './audit.js';
import { HostFile, type FileText } from './codegen/host/file.js';
import { printResidency } from './codegen/host/residency.js';
import { checkPlace } from './codegen/host/site.js';
import { NO_TIMERS, timersFor } from './codegen/host/timers.js';
import { printVariant } from './codegen/opencl/variant.js';
import type { Model } from './cost/model/model.js';
import type { Unit } from './frontend/tree/unit.js';
import type { ParallelLoop } from './ir/loop.js';
import { deliveringInPlace } from './ir/plan.js';
import { regionReport, translatedReport, type Compiled } from './loop-reports.js';
import { lowerLoop } from './lowering/lower-loop.js';
import { regionsOf } from './openmp/regions.js';
import { Outcomes } from './outcomes.js';
import { formRegions } from './regions.js';
import type { LoopReport } from './report.js';
import { fusedGroups } from './schedule/fusion/groups.js';
import { lateResultsOf } from './schedule/fusion/late-results.js';
import { cpuGainOf, planLaunch, type ScheduledLoop } from './schedule/host/launch.js';
import { nativeVariant, type NativeVariant } from './schedule/native/variant.js';
import { deviceVariants, type LoopTuning } from './schedule/schedule.js';

export interface TranslationOptions {
  /** Other files of the program, whose functions loops may call. */
  readonly definitions?: readonly Unit[] | undefined;
  /** Whether the output must refuse to compile with other macro values. */
  readonly guardMacros?: boolean | undefined;
  readonly tuning?: ((loop: ParallelLoop) => LoopTuning | undefined) | undefined;
  readonly model?: Model | undefined;
  /** False to compile no native kernels. */
  readonly native?: boolean | undefined;
  /** Whether a file that needs no other change gets timers, for the run's summary. */
  readonly alwaysTimes?: boolean | undefined;
  /** What the program's other files launch and call. */
  readonly peers?: Peers | undefined;
}

/** Its output is the file as it was, if that needs no change. */
export interface Translation extends FileText {
  /** False if the output is the source, or differs from it only by timers. */
  readonly needsRuntime: boolean;
  readonly loops: readonly LoopReport[];
  /** The parallel constructs that hold no loop to translate. */
  readonly regions: readonly LoopReport[];
  /** Functions that kept a loop on the host because no unit defines them. */
  readonly undefinedCallees: readonly string[];
  /** Faults in omp2cl that cost an optimisation, as messages for the user. */
  readonly faults: readonly string[];
  /** The loops that reached scheduling. */
  readonly lowered: readonly ParallelLoop[];
  /** The regions that are tiled across time, which tuning files may name too. */
  readonly timeLoops: readonly ParallelLoop[];
  /** What this file tells the others. */
  readonly peers: Peers;
}

export function translateUnit(unit: Unit, options: TranslationOptions = {}): Translation {
  const { definitions = [], guardMacros = false, tuning, model, peers = NO_PEERS } = options;
  const outcomes = new Outcomes();
  const file = new HostFile(unit, guardMacros);

  // Lower each loop to the IR, and derive its inspector.
  const { candidates, others } = regionsOf(unit);
  const sites = [...unit.loops, ...candidates].sort(
    (a, b) => a.statement.span.start - b.statement.span.start,
  );
  const lowered = sites.flatMap((site) =>
    outcomes.required(site, () => {
      checkPlace(site);
      const { loop, undivided, warnings } = lowerLoop(site, { unit, definitions });
      checkLoneThread(site, loop);
      const inspected = withInspector({ ...loop, root: undivided });
      return { site, warnings, ...inspected, loop: { ...inspected.loop, root: loop.root } };
    }),
  );
  const neighbours = lowered.map(({ loop }) => loop);

  // Schedule its variants, plan the host's side, and print both.
  function compile(inspected: Omit<ScheduledLoop, 'variants'>, settings?: LoopTuning): Compiled {
    const { site, loop } = inspected;
    // The host's code is compiled under the file's options, and nothing undoes those of fast math.
    const hostMayFold = loop.reassociates || !unit.target.reassociates;
    const variants = deviceVariants(inspected, neighbours, settings).map((variant) =>
      hostMayFold ? variant : deliveringInPlace(variant),
    );
    const launch = planLaunch({ ...inspected, variants }, unit);
    const built = variants.map((variant) => ({ variant, printed: printVariant(loop, variant) }));
    for (const { printed } of built) auditVariant(printed.lines);
    const plan = (): NativeVariant | undefined => nativeVariant(launch, settings?.cpu, unit.target);
    const native = options.native === false ? undefined : outcomes.native(site, plan);
    const text = file.add(launch, built, native);
    return { variants: built, native: native && text && { ...native, lines: text.widest } };
  }
  const translated = lowered.flatMap(({ site, loop, inspector, objects, warnings }) =>
    outcomes.required(site, () => {
      const settings = tuning?.(loop);
      const built = compile({ site, loop, inspector, objects }, settings);
      outcomes.reports.set(site, translatedReport(site, loop, built, warnings, unit));
      const gain = cpuGainOf(built.variants.map(({ variant }) => variant));
      return { site, loop, objects, gain, isTuned: Object.keys(settings ?? {}).length > 0 };
    }),
  );

  // Join serial loops with the parallel ones inside them.
  const joined = formRegions(translated, { unit, definitions }, outcomes, (region) =>
    compile(region, region.loop.region?.stencil && tuning?.(region.loop)),
  );

  // Find what the host code around the loops reads and writes.
  const host = outcomes.residency(unit, () => analyseHost(unit, translated, joined, peers));

  // Fuse adjacent loops.
  const fusable = translated.filter(
    ({ objects, isTuned }) => objects?.prefersScan !== false && !isTuned,
  );
  const groups = (host ? fusedGroups(fusable, host, outcomes.fusion) : []).filter((group) =>
    outcomes.fusion(group, () => compile({ ...group, ...withExactInspector(group.loop) })),
  );

  const late = host && outcomes.residency(unit, () => lateResultsOf(translated, groups, host));

  // Place the checks that let data stay on the device, and assemble the file.
  const regions = new Map(others.map((site) => [site, regionReport(site)]));
  const timers = timersFor(
    unit,
    translated.map(({ site }) => site),
    (site) => {
      const report = outcomes.reports.get(site) ?? regions.get(site);
      return report?.translated === false ? report.reason : undefined;
    },
  );
  // A file whose constructs are all marked to stay on the host is left as it is.
  const isTimed =
    options.alwaysTimes &&
    timers !== NO_TIMERS &&
    ![...sites, ...others].every(({ optedOut }) => optedOut);
  function assemble(plan: ResidencyPlan): FileText & { needsRuntime: boolean } {
    const needsRuntime = translated.length > 0 || !changesNothing(plan);
    const changes = needsRuntime || isTimed;
    const text = changes
      ? file.text(model, printResidency(plan), timers, late ?? new Map())
      : { output: unit.source };
    return { ...text, needsRuntime };
  }
  const assembled = host && outcomes.residency(unit, () => assemble(planResidency(host, groups)));

  return {
    ...(assembled ?? assemble(NO_RESIDENCY)),
    loops: sites.flatMap((site) => outcomes.reports.get(site) ?? []),
    regions: [...regions.values()],
    undefinedCallees: [...outcomes.undefinedCallees],
    faults: outcomes.faults,
    lowered: neighbours,
    timeLoops: joined.flatMap(({ loop }) => (loop.region?.stencil ? loop : [])),
    peers: host?.peers ?? NO_PEERS,
  };
}
