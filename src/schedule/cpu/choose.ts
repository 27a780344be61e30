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
import { VectorCost } from './vectors/cost.js';
import { Divergence, type Iterations } from './vectors/divergence.js';
import { withPlacesHeld } from './first-touch.js';
import { mostLanes, type LaneBytes } from './vectors/lanes.js';
import { interiorOf, type Interior } from './peel.js';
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
  const chosenCost = new Cost((loop) => choices.get(loop)?.cycles);
  const search = (loop: For, here: Scope, counters: readonly Variable[]): void => {
    const earlier = choices.size;
    descend(loop.body, here.inside(loop), [...counters, loop.counter]);
    if (preferences.loop === 'inner' && choices.size > earlier) return;
    const at = { counters, isMasked: false };
    const bounded = loop === root ? { ...root, ...whole } : loop;
    const limit =
      preferences.loop === 'cheapest' ? chosenCost.body([bounded], at) / MARGIN : Infinity;
    const choice = consider(bounded, loop === root, here.fork(), at, preferences, limit);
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
  isRoot: boolean,
  scope: Scope,
  at: Position,
  { laneBytes, turnRows, peel }: Preferences,
  limit: number,
): Choice | undefined {
  const { counter, body } = loop;
  const width = mostLanes(laneBytes);
  const trips = new Cost().trips(tripsOf(loop));
  if (trips < width / 2 || nodesIn(body) > MOST_NODES || exitsOf(body).size > 0) return undefined;
  const written = [...variablesWritten(body)];
  if (!isRoot && written.some((each) => exposedVariables(body).has(each))) return undefined;
  const outliving = isRoot ? [] : written.filter((each) => scope.isLive(each));
  const isAlwaysSet = (variable: Variable): boolean =>
    body.some((each) => each.kind === 'assign' && each.variable === variable);
  if (!outliving.every(isAlwaysSet)) return undefined;

  const own = isRoot ? privateMemoriesOf(body) : privatisedBy(loop, scope);
  const interior = peel ? interiorOf(loop, scope.isInput) : { starts: [], ends: [], body };
  const upright = { counter, body: withPlacesHeld({ ...loop, body: interior.body }, scope), own };
  const iterations = turnRows ? withRowsTurned(upright, scope.isInput, laneBytes) : upright;
  const divergence = new Divergence(iterations);
  const inside = { ...at, counters: [...at.counters, counter] };
  const vectors =
    Math.floor(trips / width) *
    new VectorCost({ iterations, divergence, laneBytes }).body(iterations.body, inside);
  const cycles = vectors + (trips % width) * new Cost().body(body, inside);
  if (cycles >= limit) return undefined;

  const sharesPrivate = [...privateMemoriesOf(body)].some((each) => !own.has(each));
  const isVouched = isRoot || (loop.parallel && !sharesPrivate);
  if (!isVouched && carrierOf(loop, { later: [counter] }, scope, own)) return undefined;
  const turnsRows = iterations.own.size > own.size;
  const keepsLast = outliving.length > 0;
  return {
    interior,
    iterations,
    divergence,
    turnsRows,
    keepsLast,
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
