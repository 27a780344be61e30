// Builds the record of each loop's fate. What only `explain` shows is computed when it is read.

import { racesUnderLocks } from './analysis/lock-races.js';
import { racesWithNeighbours } from './analysis/missing-barriers.js';
import { independenceOf } from './analysis/races.js';
import { racesThroughTables } from './analysis/table-races.js';
import { coalescingOf, trafficOf, type Traffic } from './cost/sectors.js';
import type { BuiltVariant } from './codegen/host/variants.js';
import type { Span } from './frontend/source/span.js';
import type { Unit, WorksharingLoop } from './frontend/tree/unit.js';
import type { ParallelLoop } from './ir/loop.js';
import { Refusal } from './ir/refusal.js';
import type { NativeVariant } from './schedule/native/variant.js';
import { constructOf } from './openmp/construct.js';
import type { SerialLoop } from './openmp/serial-loops.js';
import type {
  LoopReport,
  SerialLoopReport,
  SourcePoint,
  TranslatedLoop,
  VariantReport,
} from './report.js';

export interface Compiled {
  readonly variants: readonly BuiltVariant[];
  readonly native: (NativeVariant & { readonly lines: readonly string[] }) | undefined;
}

interface Remark {
  readonly message: string;
  readonly span?: Span | undefined;
}

export function pointOf({ file, line, column, lineText }: Span): SourcePoint {
  return { file, line, column, source: lineText };
}

function headingOf({
  statement: { directive },
  function: { name },
}: WorksharingLoop): Omit<LoopReport, 'translated' | 'warnings'> {
  const { loop } = constructOf(directive);
  const region = loop === undefined || loop === 'simd' ? { region: directive.name } : {};
  return { ...pointOf(directive.span), function: name, ...region };
}

/** For a parallel construct in which no loop could become a kernel. */
export function regionReport(site: WorksharingLoop): LoopReport {
  const { name, span } = site.statement.directive;
  if (site.optedOut)
    return hostReport(site, new Refusal('opted-out', span, 'is marked to stay on the host'));
  const [detail, remedy] = constructOf(site.statement.directive).dividesWork
    ? [
        `hands out blocks of code with \`omp ${name}\`, and not the iterations of a loop`,
        'Put `parallel for` or `taskloop` on the loops that do the work.',
      ]
    : [
        `has work that no loop directive divides`,
        `If a loop does that work, put \`omp ${name.endsWith('teams') ? 'distribute' : 'for'}\` on it.`,
      ];
  return hostReport(site, new Refusal('unsupported-directive', span, detail, remedy));
}

export function hostReport(site: WorksharingLoop, refusal: Refusal): LoopReport {
  const { span } = site.statement.directive;
  return {
    ...headingOf(site),
    translated: false,
    reason: refusal.message,
    reasonId: refusal.id,
    remedy: refusal.remedy,
    cause: pointOf(refusal.span ?? span),
    warnings: [],
  };
}

export function translatedReport(
  site: WorksharingLoop,
  loop: ParallelLoop,
  compiled: Compiled,
  remarks: readonly Remark[],
  unit: Unit,
): LoopReport {
  const { span } = site.statement.directive;
  let known: ReturnType<typeof independenceOf> | undefined;
  const independence = (): NonNullable<typeof known> => (known ??= independenceOf(loop));
  return {
    ...headingOf(site),
    translated: true,
    get writes() {
      return independence().writes;
    },
    get warnings() {
      const { races } = independence();
      const all: readonly Remark[] = [
        ...remarks,
        ...(races.length > 0 ? races : racesThroughTables(loop, unit)),
        ...racesWithNeighbours(site, loop),
        ...racesUnderLocks(site),
      ];
      return all.map(({ message, span: at }) => ({ message, at: pointOf(at ?? span) }));
    },
    ...kernelReports(loop, compiled),
  };
}

/** `outcome` is the region that it forms, or why it forms none. */
export function serialLoopReport(
  { statement: { span }, reached }: SerialLoop<{ site: WorksharingLoop }>,
  outcome: { loop: ParallelLoop; compiled: Compiled } | Refusal,
): SerialLoopReport {
  const loops = reached.map(({ site }) => site.statement.directive.span.line);
  const heading = { ...pointOf(span), loops };
  if (outcome instanceof Refusal) {
    // A refusal with no place is one of the dependence tests, and a whole sentence.
    const reason = outcome.span ? `it ${outcome.message}` : outcome.message;
    return { ...heading, joined: false, reason, cause: pointOf(outcome.span ?? span) };
  }
  const { loop, compiled } = outcome;
  return {
    ...heading,
    joined: true,
    steps: loop.region?.steps ?? [],
    ...kernelReports(loop, compiled),
  };
}

function kernelReports(
  loop: ParallelLoop,
  { variants, native }: Compiled,
): Pick<TranslatedLoop, 'variants' | 'native'> {
  return {
    variants: variants.map((variant) => variantReport(loop, variant)),
    native: native && {
      name: native.variant.name,
      instructionSets: native.forms.map(({ set }) => set.name),
      steps: native.variant.steps.filter(({ rewrite }) => rewrite !== 'specialise'),
      gain: Number(native.gain.toFixed(1)),
      kernel: native.lines.join('\n'),
    },
  };
}

function variantReport(loop: ParallelLoop, { variant, printed }: BuiltVariant): VariantReport {
  const { name, device, steps, layouts, kernels } = variant;
  let known: Traffic | undefined;
  const traffic = (): Traffic => (known ??= trafficOf(loop, kernels));
  return {
    name,
    device,
    steps,
    layouts: layouts.map(
      ({ memory, cellBytes, recordBytes }) =>
        `${memory.name}: records of ${recordBytes.toString()} bytes, interleaved in cells of ${cellBytes}`,
    ),
    get coalesced() {
      return device === 'gpu' ? coalescingOf(traffic()) : undefined;
    },
    get sectors() {
      return device === 'gpu' ? Math.round(traffic().sectors) : undefined;
    },
    kernel: printed.lines.join('\n'),
  };
}
