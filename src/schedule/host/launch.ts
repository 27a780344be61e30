// Plans the host's side of a scheduled loop: what it computes before the runtime decides, what the
// runtime must know of the loop, and how OpenMP would take a part of it. The result is plain data.

import { computing, type Inspected } from '../../analysis/footprint/footprint.js';
import {
  repeatsInnerLoops,
  inspects,
  stepsIf,
  type Step,
} from '../../analysis/footprint/inspector.js';
import { featureValues, type FeatureValues } from '../../cost/feature-values.js';
import { featuresOf, smallnessOf } from '../../cost/features.js';
import { constructOf } from '../../openmp/construct.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import { and, holds, not } from '../../ir/build.js';
import type { Input, ParallelLoop } from '../../ir/loop.js';
import type { Variant } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import { someNodeIn, someStatement } from '../../ir/traverse.js';
import { variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { repeatsOf } from '../../openmp/repeats.js';
import { unreadResults } from '../../analysis/unread-results.js';
import { isFloating, type Variable } from '../../symbolic/variable.js';
import { partitionOf, type Partition } from './split.js';

export interface ScheduledLoop extends Inspected {
  readonly site: WorksharingLoop;
  readonly variants: readonly Variant[];
  /** The loops that it fuses, or that a region holds. */
  readonly parts?: readonly Pick<ScheduledLoop, 'site' | 'loop'>[];
  /** For a region: the mean `cpuGainOf` its parts. */
  readonly gainOfParts?: number | undefined;
}

export interface Launch extends ScheduledLoop {
  /** Computes the inputs that the `if` clause reads. */
  readonly enabling: readonly Step[];
  readonly preparation: Preparation;
  readonly partition: Partition | undefined;
  /** The addresses of results that the program never reads. */
  readonly unread: readonly Variable[];
  /** The runtime's OMP2CL_LOOP_ flags, without that prefix. */
  readonly flags: readonly string[];
}

/** What is learnt about one execution, in constant time. */
export interface Preparation {
  /** Computes the inputs that the loop's bounds read. */
  readonly bounds: readonly Step[];
  /** The bounds say that the loop is empty, but a condition that they rest on fails. */
  readonly isDoubtful: Value;
  /** Computes the further inputs that the features read. */
  readonly sizes: readonly Step[];
  readonly features: FeatureValues;
  /** Holds only where a team's loop is too small to be worth a call. It reads no computed input. */
  readonly isSmall: Value | undefined;
}

/** The estimated speed-up of the CPU variant over scalar code. */
export function cpuGainOf(variants: readonly Variant[]): number {
  return variants.find(({ device }) => device === 'cpu')?.gain ?? 1;
}

export function planLaunch(scheduled: ScheduledLoop, unit: Unit): Launch {
  const { site, loop, inspector, variants, parts } = scheduled;
  return {
    ...scheduled,
    enabling: computingSurely(loop, inputsUnder(loop, variablesOf(loop.enabled))),
    preparation: preparationOf(
      loop,
      variants,
      unit.target,
      repeatsOf(unit, loop.region ? site : (parts?.[0]?.site ?? site)),
    ),
    partition: partitionOf(loop, inspector),
    unread: parts ? [] : unreadResults(loop, site, unit),
    flags: flagsOf(scheduled),
  };
}

function preparationOf(
  loop: ParallelLoop,
  variants: readonly Variant[],
  target: Unit['target'],
  repeats: number,
): Preparation {
  const { from, to } = loop.root;
  const forBounds = inputsUnder(loop, [...from.variables, ...to.variables]);
  const isAvailable = (variable: Variable): boolean =>
    inputsUnder(loop, [variable]).every(
      (input) =>
        forBounds.includes(input) || (input.source.kind === 'computed' && input.source.certain),
    );
  const features = featureValues(featuresOf(loop, variants, target, isAvailable, repeats));
  const used = [...features.terms, ...features.totals].flatMap(({ value }) => [
    ...variablesOf(value),
  ]);
  const others = inputsUnder(loop, used).filter((input) => !forBounds.includes(input));
  const isSmall = loop.inTeam && !loop.region ? smallnessOf(loop, isAvailable) : undefined;
  const assumed = loop.conditions.filter(
    (condition) =>
      !loop.ofBody?.includes(condition) && inputsUnder(loop, variablesOf(condition)).length === 0,
  );
  return {
    isSmall: isSmall && inputsUnder(loop, variablesOf(isSmall)).length === 0 ? isSmall : undefined,
    bounds: computingSurely(loop, forBounds),
    isDoubtful: and(holds(to, '<=', from), not(and(...assumed))),
    sizes: others.length > 0 ? stepsIf(holds(to, '>', from), computing(loop, others)) : [],
    features,
  };
}

/** The computed inputs that these variables are or need, in order of evaluation. */
function inputsUnder(loop: ParallelLoop, variables: Iterable<Variable>): Input[] {
  const needed = new Set(variables);
  for (const { variable, source } of loop.inputs.toReversed()) {
    if (source.kind === 'computed' && needed.has(variable)) variablesOf(source.value, needed);
  }
  return loop.inputs.filter(
    ({ variable, source }) => source.kind === 'computed' && needed.has(variable),
  );
}

/** As `computing`, for inputs that the original loop evaluates even when it has no iterations. */
function computingSurely(loop: ParallelLoop, inputs: readonly Input[]): Step[] {
  const sure = inputs.map((input) => ({ ...input, source: { ...input.source, certain: true } }));
  return computing(loop, sure);
}

function flagsOf({ site, loop, inspector, objects, variants }: ScheduledLoop): string[] {
  const traps = (body: Body): boolean => someStatement(body, ({ kind }) => kind === 'trap');
  const reorders =
    loop.reassociates ||
    loop.reductions.some(({ fields }) => fields.some(({ type }) => isFloating(type))) ||
    someStatement([loop.root], (each) => each.kind === 'atomic' && isFloating(each.type));
  const flags = {
    TEAM: loop.inTeam,
    REGION: loop.region !== undefined,
    FLOATS: someNodeIn([loop.root], ({ type }) => isFloating(type)),
    FAST_MATH: loop.reassociates,
    NOWAIT: !constructOf(site.statement.directive).hasClosingBarrier,
    TRAPS: variants.some(({ kernels, checksBounds }) =>
      checksBounds ? traps([loop.root]) : kernels.some(({ body }) => traps(body)),
    ),
    CACHED: inspects(inspector),
    FULL_SLICE: repeatsInnerLoops(objects?.steps ?? inspector, [loop.root]),
    PREFERS_SCAN: objects?.prefersScan,
    REORDERS: reorders,
  };
  return Object.entries(flags).flatMap(([name, isSet]) => (isSet ? [name] : []));
}
