// Chooses which loops of a nest to vectorise: of all sets of parallel loops in which none holds
// another, the one that the cost model likes best.

import { carrierOf, privatisedBy } from '../../analysis/dependence.js';
import { exposedVariables } from '../../analysis/liveness.js';
import type { Scope } from '../../analysis/scope.js';
import type { Memory } from '../../ir/memory.js';
import type { Body, For } from '../../ir/statement.js';
import { bodiesOf, valuesOf, visitBody, visitValue } from '../../ir/traverse.js';
import { accessesOf, exitsOf, variablesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Variable } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';
import { Cost, type Position } from '../../cost/cycles.js';
import { Divergence, type Iterations } from './vectors/divergence.js';
import { withPlacesHeld } from './first-touch.js';
import { mostLanes, type LaneBytes } from './vectors/lanes.js';
import { interiorOf, type Interior } from './peel.js';
import { estimateGangs, type Length, type Masks } from './gangs.js';
import { loadedVariables } from './ragged.js';
import { withRecurrencesApart } from './vectors/recurrences.js';
import { withRowsTurned } from './rows.js';

/** A loop that will run in vectors. */
export interface Choice {
  readonly interior: Interior;
  /** The interior, with its rows turned. */
  readonly iterations: Iterations;
  readonly divergence: Divergence;
  readonly turnsRows: boolean;
  /** Later code reads what the last iteration leaves in variables, so that one stays scalar. */
  readonly keepsLast: boolean;
  /** How iterations that do not fill a vector run. With `always`, every vector is masked. */
  readonly masks: Masks;
  readonly conditions: readonly Value[];
  readonly cycles: number;
}

export interface Chosen {
  readonly choices: ReadonlyMap<For, Choice>;
  /** Estimates for the nest as it is, and with the chosen loops in vectors. */
  readonly scalarCycles: number;
  readonly cycles: number;
}

export interface Preferences {
  readonly laneBytes: LaneBytes;
  /** `outer` and `inner` take the outermost or the innermost parallel loops, whatever they cost. */
  readonly loop: 'cheapest' | 'outer' | 'inner';
  readonly turnRows: boolean;
  readonly peel: boolean;
  /** Two memories may be the same bytes, so no access moves and only the outer loop is parallel. */
  readonly mayOverlap: boolean;
}

/** Vectors must win by this factor to be worth their code. */
const MARGIN = 1.25;
/** Larger bodies take a device's compiler too long, and live in spilled registers. */
const MOST_NODES = 1500;

/** `whole` is the outer loop with the program's own bounds. */
export function chooseLoops(
  root: For,
  whole: Pick<For, 'from' | 'to'>,
  scope: Scope,
  preferences: Preferences,
): Chosen {
  const choices = new Map<For, Choice>();
  const loaded = loadedVariables(root.body);
  const chosenCost = new Cost((loop) => choices.get(loop)?.cycles);
  const search = (loop: For, here: Scope, counters: readonly Variable[]): void => {
    const earlier = choices.size;
    if (!preferences.mayOverlap) descend(loop.body, here.inside(loop), [...counters, loop.counter]);
    if (preferences.loop === 'inner' && choices.size > earlier) return;
    const at = { counters, isMasked: false };
    const isRagged = tripsOf(loop).someVariable((each) => loaded.has(each));
    const length = loop === root ? 'outer' : isRagged ? 'ragged' : 'inner';
    const bounded = loop === root ? { ...root, ...whole } : loop;
    const limit =
      preferences.loop === 'cheapest' ? chosenCost.body([bounded], at) / MARGIN : Infinity;
    const choice = consider(bounded, length, here.fork(), at, preferences, limit);
    if (!choice) return;
    visitBody(loop.body, (each) => each.kind === 'for' && choices.delete(each));
    choices.set(loop, choice);
  };
  const descend = (body: Body, here: Scope, counters: readonly Variable[]): void =>
    body.forEach((statement, position) => {
      const own = here.at(body, position);
      if (statement.kind === 'for') return search(statement, own, counters);
      for (const inner of bodiesOf(statement))
        descend(inner, own.within(statement, inner), counters);
    });
  search(root, scope, []);
  const top = { counters: [], isMasked: false };
  const scalarCycles = new Cost().body([{ ...root, ...whole }], top);
  return {
    choices,
    scalarCycles,
    cycles: choices.get(root)?.cycles ?? chosenCost.body([{ ...root, ...whole }], top),
  };
}

function consider(
  loop: For,
  length: Length,
  scope: Scope,
  at: Position,
  { laneBytes, turnRows, peel, mayOverlap }: Preferences,
  limit: number,
): Choice | undefined {
  const { counter, body } = loop;
  const isRoot = length === 'outer';
  const width = mostLanes(laneBytes);
  const trips = new Cost().trips(tripsOf(loop));
  if (trips < width / 2 || nodesIn(body) > MOST_NODES || exitsOf(body).size > 0) return undefined;
  const written = [...variablesWritten(body)];
  const carried = isRoot ? [] : written.filter((each) => exposedVariables(body).has(each));
  const { parallel, serial } =
    carried.length > 0
      ? withRecurrencesApart(body, carried)
      : { parallel: body, serial: undefined };
  const outliving = isRoot
    ? []
    : [...variablesWritten(parallel)].filter((each) => scope.isLive(each));
  const isAlwaysSet = (variable: Variable): boolean =>
    body.some((each) => each.kind === 'assign' && each.variable === variable);
  if (parallel.length === 0 || !outliving.every(isAlwaysSet)) return undefined;

  const own = isRoot ? privateMemoriesOf(body) : privatisedBy(loop, scope);
  const interior =
    peel && !serial ? interiorOf(loop, scope.isInput) : { starts: [], ends: [], body: parallel };
  const upright = {
    counter,
    body: mayOverlap ? interior.body : withPlacesHeld({ ...loop, body: interior.body }, scope),
    own,
    serial,
  };
  const iterations = turnRows ? withRowsTurned(upright, scope.isInput, laneBytes) : upright;
  const divergence = new Divergence(iterations);
  const turnsRows = iterations.own.size > own.size;
  const keepsLast = outliving.length > 0;

  const inside = { ...at, counters: [...at.counters, counter] };
  const mayMask = !keepsLast && !turnsRows && interior.starts.length + interior.ends.length === 0;
  const lanes = { iterations, divergence, laneBytes };
  const { masks, cycles } = estimateGangs(loop, lanes, inside, { length, mayMask });
  if (cycles >= limit) return undefined;

  const sharesPrivate = [...privateMemoriesOf(body)].some((each) => !own.has(each));
  const isVouched = isRoot || (loop.parallel && !sharesPrivate);
  if (!isVouched && carrierOf(loop, { later: [counter] }, scope, own)) return undefined;
  return {
    interior,
    iterations,
    divergence,
    turnsRows,
    keepsLast,
    masks,
    conditions: scope.conditions,
    cycles,
  };
}

function privateMemoriesOf(body: Body): Set<Memory> {
  return new Set(
    accessesOf(body)
      .map(({ memory }) => memory)
      .filter(({ kind }) => kind === 'private'),
  );
}

export function nodesIn(body: Body): number {
  let count = 0;
  visitBody(body, (each) => valuesOf(each).forEach((value) => visitValue(value, () => count++)));
  return count;
}
