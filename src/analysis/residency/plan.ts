// Decides which functions of a unit keep data on the device, and where their checks go.
//
// An instrumented function tells the runtime of every access that it makes to memory that a kernel may
// hold. It leaves data on the device when it returns only if its caller announced the call, and so
// is instrumented too. All other code runs with nothing on the device.
import type { FunctionDeclaration, Variable } from '../../frontend/tree/tree.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import type { Node } from '../../frontend/tree/walk.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { departureHooks } from './departures.js';
import { EffectFinder } from './effects.js';
import { Exposure } from './exposure.js';
import type { Hook, ResidencyPlan, Summary } from './hooks.js';
import { rolesIn, type Peers } from './peers.js';
import { Placement, type UnitFacts } from './placement.js';
import { CallGraph } from './program.js';
import { catchUpHooks } from './rare-branches.js';
import { deviceFunctionsOf } from '../../openmp/device-code.js';
import { writtenStatement } from '../../openmp/liveness.js';
import { bodyOf, type Call } from '../../openmp/mentions.js';

/** A translated loop and its place in the C. */
export interface Part {
  readonly site: WorksharingLoop;
  readonly loop: ParallelLoop;
}

/** Adjacent loops, fused into one. */
export interface Group extends Part {
  readonly parts: readonly Part[];
}

/** What is known of a unit's host code before any check is placed. */
export interface HostFacts extends UnitFacts {
  /** What other files should know of this one. */
  readonly peers: Peers;
  readonly summarised: readonly FunctionDeclaration[];
}

function takenByAddress({ inputs }: ParallelLoop): Variable[] {
  return inputs.flatMap(({ source }) =>
    source.kind === 'address' && source.declaration.kind === 'variable' ? source.declaration : [],
  );
}

/** An inline function with external linkage may run as another unit's copy, and may name nothing static. */
function canBeInstrumented(declared: FunctionDeclaration): boolean {
  return bodyOf(declared) !== undefined && !(declared.inline && declared.linkage === 'external');
}

export function analyseHost(
  unit: Unit,
  translated: readonly Part[],
  joined: readonly Part[],
  others: Peers,
): HostFacts {
  const loops = new Map<Node, ParallelLoop>(
    translated.map(({ site, loop }) => [site.statement, loop]),
  );
  const program = new CallGraph(unit, new Set(loops.keys()), others);
  const { helpers, summaries, peers } = rolesIn(program, others);
  const wanted = unit.functions.filter(
    (each) => program.isLaunching(each) || helpers.chosen.has(each),
  );
  const onHost = wanted.filter((each) => !deviceFunctionsOf(unit).has(each));
  const instrumented = new Set(onHost.filter(canBeInstrumented));
  const exposure = new Exposure(
    program,
    instrumented,
    [...translated, ...joined].flatMap(({ loop }) => takenByAddress(loop)),
  );
  const regions = new Map<Node, Part>(joined.map((each) => [writtenStatement(each.site), each]));
  const summarised = [...summaries.chosen].filter(
    (each) =>
      canBeInstrumented(each) && !unit.macros.has(each.name) && !deviceFunctionsOf(unit).has(each),
  );
  return { program, exposure, loops, regions, instrumented, peers, summarised };
}

/** A group's site runs instead of those of its parts, so it needs their checks. */
function checksOfGroup({ site, parts }: Group, hooks: readonly Hook[]): Hook[] {
  const spans = new Set(parts.map((part) => part.site.statement.span));
  return hooks
    .filter(({ span }) => spans.has(span))
    .map((hook) => ({ ...hook, span: site.statement.span }));
}

export function planResidency(facts: HostFacts, groups: readonly Group[]): ResidencyPlan {
  const { program, exposure } = facts;
  const instrumented = new Set(facts.instrumented);
  const isRegistered = (declared: FunctionDeclaration): boolean =>
    program.namesOf(declared).length > 0;

  // Callers count on their callees being instrumented, so each one that cannot be starts the planning again.
  for (;;) {
    const { size } = instrumented;
    const departures = new Set<Call>();
    const finder = new EffectFinder(program, exposure, departures);
    const placements = [...instrumented].flatMap((declared) => {
      const placement =
        declared.definition &&
        new Placement({ ...facts, instrumented }, declared, declared.definition, finder);
      if (placement?.place(isRegistered(declared))) return placement;
      instrumented.delete(declared);
      return [];
    });
    if (instrumented.size < size) continue;
    const kept = new Set(placements.flatMap((placement) => placement.kept));
    const isKept = ({ statement }: WorksharingLoop): boolean => kept.has(statement);
    const keptGroups = groups.filter(({ parts }) => parts.every(({ site }) => isKept(site)));
    const hooks = placements.flatMap((placement) => placement.hooks);
    const summaries = facts.summarised.flatMap((declared): Summary[] => {
      const effects = declared.definition && finder.summaryOf(declared.definition);
      return effects && effects.anywhere !== 'write' ? [{ function: declared, effects }] : [];
    });
    return {
      summaries,
      keeps: new Set([
        ...[...program.unit.loops, ...program.unit.regions].filter(isKept),
        ...[...facts.regions.values()].map(({ site }) => site).filter(isKept),
        ...keptGroups.map(({ site }) => site),
      ]),
      hooks: [
        ...catchUpHooks(
          [...hooks, ...summaries].flatMap((it) => ('effects' in it ? it.effects : [])),
        ),
        ...hooks,
        ...keptGroups.flatMap((group) => checksOfGroup(group, hooks)),
        ...departureHooks(program.unit, [...departures]),
      ],
      registered: [...instrumented].filter(isRegistered),
    };
  }
}
