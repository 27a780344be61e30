// Schedules the kernels that the program's own compiler builds, and that run on OpenMP's threads.
// They are a loop's CPU variant wherever that can be, specialised for each instruction set.

import { checksOf } from '../../analysis/footprint/footprint.js';
import { inspects, type Step } from '../../analysis/footprint/inspector.js';
import { gainOverCompiler } from '../../cost/features.js';
import type { Target } from '../../frontend/tree/unit.js';
import { instructionSetsFor, type InstructionSet } from '../../ir/instruction-sets.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { isProgramData } from '../../ir/memory.js';
import { afterPass } from '../../ir/passes.js';
import {
  deliveringInPlace,
  isIllegal,
  type Kernel,
  type Settings,
  type Variant,
} from '../../ir/plan.js';
import { someNodeIn } from '../../ir/traverse.js';
import { memoriesWritten } from '../../ir/uses.js';
import { completed } from '../complete.js';
import { cpuStrategy, nestOptions, variantForAnyOverlap } from '../cpu/strategy.js';
import { withFixedWidth } from '../cpu/vectors/fixed-width.js';
import { WIDEST_VECTOR } from '../cpu/vectors/lanes.js';
import { scansOf } from '../kernels/scan.js';
import { mayNotLink } from '../kernels/totals.js';
import { defaultsOf } from '../schedule.js';
import { skewedVariant } from '../time/skewed.js';
import { hoistsOnlyUnwritten, onHostAddresses } from './addresses.js';
import { teamworkOf, type Site, type Teamwork } from './teamwork.js';
import { trapSearchOf, withoutTraps } from './traps.js';

export interface NativeVariant {
  readonly variant: Variant;
  /** Its kernels at the width of each instruction set. */
  readonly forms: readonly {
    readonly set: InstructionSet;
    readonly lanes: number;
    readonly kernels: readonly Kernel[];
  }[];
  /** An estimate of how many times faster than the original loop it runs. */
  readonly gain: number;
  readonly teamwork: Teamwork;
  /** What must run before it. Undefined if that is the loop's whole inspector, with a test for overlap. */
  readonly checks: readonly Step[] | undefined;
}

export interface Candidate extends Site {
  readonly inspector: readonly Step[];
  readonly variants: readonly Variant[];
}

/** Less is not worth the time to compile it. */
const LEAST_GAIN = 1.3;
/** Nor is a region that saves fewer barriers. */
const LEAST_EXECUTIONS = 8n;
/** A variant that needs no inspector is preferred unless the other is this much faster. */
const INSPECTION_MARGIN = 1.5;

export function nativeVariant(
  candidate: Candidate,
  tuned: Settings | undefined,
  target: Target,
): NativeVariant | undefined {
  const { loop } = candidate;
  const [sets, teamwork] = [instructionSetsFor(target), teamworkOf(candidate)];
  const executions = loop.region?.executions.constant ?? LEAST_EXECUTIONS;
  if (
    sets.length === 0 ||
    executions < LEAST_EXECUTIONS ||
    (target.contracts && !loop.contracts && !target.canForbidFusing) ||
    !teamwork ||
    scansOf(loop.root).length > 0
  )
    return undefined;
  // Kernels are compiled under the file's options, and nothing undoes those of fast math.
  if (target.reassociates && !loop.reassociates) return undefined;
  const needsLibrary = someNodeIn([loop.root], mayNotLink);
  const settings = { ...defaultsOf(cpuStrategy, loop), ...tuned };
  const search = trapSearchOf(loop);
  const chosen = !needsLibrary && search && chosenVariant(candidate, settings, search.length > 0);
  if (!chosen) return undefined;
  const inPlace = deliveringInPlace(chosen.variant);
  const variant = { ...inPlace, kernels: [...search, ...inPlace.kernels] };
  // A compiler that vectorises at the same width leaves less to gain.
  const hasRival = target.vectorises && (sets.length === 1 || variant.passes !== undefined);
  const gain = hasRival ? gainOverCompiler(loop, variant, target) : (variant.gain ?? 1);
  if (gain < LEAST_GAIN && !loop.region) return undefined;
  // The first of several sets is the one that the compiler itself vectorises for.
  const hasNarrowRival = target.vectorises && sets.length > 1 && !loop.region;
  const pays = (set: InstructionSet, at: number): boolean =>
    at > 0 || !hasNarrowRival || narrowGain(loop, variant, set, target) >= LEAST_GAIN;
  const forms = sets.filter(pays).map((set) => {
    const lanes = set.vectorBytes / (variant.laneBytes ?? 4);
    const kernels = variant.kernels.map((each) => withFixedWidth(each, set.vectorBytes, lanes));
    return { set, lanes, kernels: afterPass('native', { ...variant, kernels }, loop).kernels };
  });
  return {
    variant,
    forms,
    gain,
    teamwork,
    checks: chosen.isInspected ? undefined : checksOf(loop),
  };
}

/** The gain over the compiler's own code with a narrower set, taking each lane to add the same. */
function narrowGain(
  loop: ParallelLoop,
  variant: Variant,
  { vectorBytes }: InstructionSet,
  target: Target,
): number {
  const { gain: widest = 1, laneBytes = 4 } = variant;
  const gain = 1 + ((widest - 1) * (vectorBytes - laneBytes)) / (WIDEST_VECTOR - laneBytes);
  return gainOverCompiler(loop, { ...variant, gain }, target);
}

function chosenVariant(
  { loop: given, inspector, variants }: Candidate,
  settings: Settings,
  hasTraps: boolean,
): { variant: Variant; isInspected: boolean } | undefined {
  const { stencil } = given.region ?? {};
  if (stencil) {
    const options = nestOptions(settings, stencil.periods.body);
    const variant = completed(skewedVariant(given, stencil, options), given);
    return isIllegal(variant) ? undefined : { variant, isInspected: true };
  }
  const loop = hasTraps ? withoutTraps(given) : given;
  const planned = (plan: (flat: ParallelLoop) => Variant | undefined): Variant | undefined => {
    const variant = onHostAddresses(loop, plan);
    const whole = variant && completed(variant, loop);
    return whole && !isIllegal(whole) ? whole : undefined;
  };
  const forDistinct = (): Variant | undefined =>
    hasTraps || variants[0]?.checksBounds
      ? planned((flat) => {
          const found = cpuStrategy.plan(flat, settings, [flat]);
          return isIllegal(found) ? undefined : found[0];
        })
      : variants.find(({ device }) => device === 'cpu');
  const distinct = forDistinct();
  if (!distinct) return undefined;
  const writes = [...memoriesWritten([loop.root])].some(isProgramData);
  if (!writes) return { variant: distinct, isInspected: false };
  const isSpared = inspects(inspector) && hoistsOnlyUnwritten(loop);
  const overlapping = isSpared
    ? planned((flat) => variantForAnyOverlap(flat, settings))
    : undefined;
  return overlapping && (overlapping.gain ?? 1) * INSPECTION_MARGIN >= (distinct.gain ?? 1)
    ? { variant: overlapping, isInspected: false }
    : { variant: distinct, isInspected: true };
}
