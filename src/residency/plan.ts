// Decides which functions of a unit keep data on the device, and where their checks go.
//
// An aware function tells the runtime of every access that it makes to memory that a kernel may
// hold. It leaves data on the device when it returns only if its caller announced the call, and so
// is aware too. All other code runs with nothing on the device.
import type { FunctionDeclaration, Variable } from '../frontend/tree.js';
import type { Unit, WorksharingLoop } from '../frontend/unit.js';
import type { Node } from '../frontend/walk.js';
import type { ParallelLoop } from '../ir/loop.js';
import { EffectFinder } from './effects.js';
import { Exposure } from './exposure.js';
import type { Hook, ResidencyPlan } from './hooks.js';
import { Placement, type UnitFacts } from './placement.js';
import { bodyOf, Program, type Call } from './program.js';
import { ANY_EFFECTS } from './terms.js';

function takenByAddress({ inputs }: ParallelLoop): Variable[] {
  return inputs.flatMap(({ source }) =>
    source.kind === 'address' && source.declaration.kind === 'variable' ? source.declaration : [],
  );
}

/** Whether a function that other units define reaches a worksharing loop, translated or not. */
function launchesIn(units: readonly Unit[]): (name: string) => boolean {
  const programs = new Map<Unit, Program>();
  const launches = (name: string): boolean =>
    units.some((unit) => {
      const declared = unit.findFunction(name);
      if (
        declared?.linkage !== 'external' ||
        !declared.definition ||
        started.has(unit) !== programs.has(unit)
      )
        return false;
      started.add(unit);
      const program =
        programs.get(unit) ??
        new Program(unit, new Set(unit.loops.map(({ statement }) => statement)), launches);
      programs.set(unit, program);
      return program.isLaunching(declared);
    });
  // Units may call each other in a circle.
  const started = new Set<Unit>();
  return launches;
}

/** An inline function with external linkage may run as another unit's copy, and may name nothing static. */
function canBeAware(declared: FunctionDeclaration): boolean {
  return bodyOf(declared) !== undefined && !(declared.inline && declared.linkage === 'external');
}

export function planResidency(
  unit: Unit,
  translated: ReadonlyMap<WorksharingLoop, ParallelLoop>,
  definitions: readonly Unit[],
): ResidencyPlan {
  const loops = new Map<Node, ParallelLoop>(
    [...translated].map(([{ statement }, loop]) => [statement, loop]),
  );
  const program = new Program(
    unit,
    new Set(loops.keys()),
    launchesIn(definitions.filter((other) => other !== unit)),
  );
  const exposure = new Exposure(program, [...loops.values()].flatMap(takenByAddress));
  const aware = new Set(
    unit.functions.filter((declared) => canBeAware(declared) && program.isLaunching(declared)),
  );
  const facts: UnitFacts = { program, exposure, loops, aware };
  const isRegistered = (declared: FunctionDeclaration): boolean =>
    declared.name !== 'main' &&
    (declared.linkage === 'external' || program.addressed.has(declared));

  // Callers count on their callees being aware, so each one that cannot be starts the planning again.
  for (;;) {
    const { size } = aware;
    const departures = new Set<Call>();
    const finder = new EffectFinder(program, exposure, departures);
    const placements = [...aware].flatMap((declared) => {
      const placement =
        declared.definition && new Placement(facts, declared, declared.definition, finder);
      if (placement?.place(isRegistered(declared))) return placement;
      aware.delete(declared);
      return [];
    });
    if (aware.size < size) continue;
    const kept = new Set(placements.flatMap((placement) => placement.kept));
    const leaving = [...departures].map(({ span }): Hook => ({
      kind: 'expression',
      span,
      effects: ANY_EFFECTS,
    }));
    return {
      keeps: new Set([...translated.keys()].filter(({ statement }) => kept.has(statement))),
      hooks: [...placements.flatMap((placement) => placement.hooks), ...leaving],
      registered: [...aware].filter(isRegistered),
    };
  }
}
