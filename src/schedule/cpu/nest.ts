// The kernel for any nest that is not a contraction: its chosen loops run in vectors, and its outer
// loop is cut into pieces for a few work-items.

import type { Scope } from '../../analysis/scope.js';
import { afterPass } from '../../ir/passes.js';
import { machine, type Kernel, type Step } from '../../ir/plan.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { mapBodies, someStatement } from '../../ir/traverse.js';
import { accessesOf, exitsOf, variablesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { poly } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import { promoteRegisters } from '../loops/promote.js';
import { unrollSmallLoops } from '../loops/unroll.js';
import { tripsOf } from '../kernels/mapping.js';
import { chooseLoops, nodesIn, type Chosen, type Preferences } from './choose.js';
import { withCellsAsVariables } from './vectors/fixed-width.js';
import { withExactQuotients } from '../loops/quotients.js';
import { hoistFrom, hoistInvariants } from './hoist.js';
import { lanes } from './vectors/lanes.js';
import { withMembersSplit } from './members.js';
import { loadedVariables, streamedRow } from './ragged.js';
import { distributeTasks, Definitions } from './vectors/work-distribution.js';
import { Stripper, type StripSizes } from './strip.js';

export interface NestOptions extends Preferences, StripSizes {
  readonly itemsPerUnit: number;
}

export interface Shaped {
  readonly kernel: Kernel;
  /** Empty if the kernel is no better than a plain one. */
  readonly steps: readonly Step[];
  readonly conditions: readonly Value[];
  /** Estimates for the loop as it was, and for the kernel. */
  readonly scalarCycles: number;
  readonly cycles: number;
}

/** Where iterations differ in cost, each work-item gets this many pieces from all over the loop. */
const UNEVEN_TURNS = 16;

/** Loops over coordinates or channels are unrolled, which shows what they access alike. */
const UNROLLED_TRIPS = 8;
const MOST_UNROLLED_NODES = 400;

const LARGE_ARRAY_BYTES = 32n << 10n;

const SPLIT = { rewrite: 'split', detail: 'strided members into arrays' };

/** `whole` has the bounds that the program gave the outer loop. */
export function shapedNest(
  name: string,
  given: For,
  whole: Pick<For, 'from' | 'to'>,
  scope: Scope,
  options: NestOptions,
): Shaped {
  const { hoisted, loop } = simplifiedNest(given, scope, options.mayOverlap);
  const { root, copying, choices, ...estimates } = cheapestForm(loop, whole, scope, options);
  const stripper = new Stripper(options);
  const outer = choices.get(root);
  const isWide = outer !== undefined && stripper.walksColumns(outer);
  const itemsPerUnit = isWide || hasLargeArray(root) || !isUneven(root) ? 1 : options.itemsPerUnit;

  const [names, piece] = [new Definitions(), new Definitions()];
  const trips = tripsOf(root);
  const pieces = poly(machine.units).times(itemsPerUnit * (isUneven(root) ? UNEVEN_TURNS : 1));
  const gang = outer
    ? poly(lanes).times(isWide || !isUneven(root) ? 1 : stripper.vectorsFor(outer))
    : poly(1);
  const granule = outer ? names.name('granule', gang.min(trips.ceilDiv(machine.units))) : gang;
  const length = names.name('piece_length', trips.ceilDiv(pieces.times(granule)).times(granule));
  const task = newVariable('piece', 'long');
  const from = piece.name(`${root.counter.name}_start`, root.from.plus(length.times(task)));
  const cut = {
    ...root,
    from,
    to: piece.name(`${root.counter.name}_end`, from.plus(length).min(root.to)),
  };

  const loaded = loadedVariables(root.body);
  const rewritten = (body: Body): Body =>
    body.flatMap((each) => {
      if (each.kind !== 'for') return mapBodies(each, rewritten);
      const choice = choices.get(each);
      if (choice) return stripper.rewritten(each, choice);
      const row = streamedRow(each, loaded);
      if (row) stripper.note('prefetch', `the ragged rows of ${each.counter.name}, unrolled`);
      return row ?? mapBodies(each, rewritten);
    });
  const work = outer ? stripper.rewritten(cut, outer) : [mapBodies(cut, rewritten)];
  const tasks = {
    before: [...names.body, ...hoisted, ...copying, ...stripper.before],
    after: stripper.after,
    count: trips.ceilDiv(length),
    task,
    body: [...piece.body, ...work],
  };
  return {
    kernel: distributeTasks(name, tasks, itemsPerUnit, options.laneBytes),
    steps: [...(copying.length > 0 ? [SPLIT] : []), ...stripper.steps],
    conditions: [...choices.values()].flatMap(({ conditions }) => conditions),
    ...estimates,
  };
}

/** The loop with short loops unrolled and repeated work moved out, some of it to before the loop. */
export function simplifiedNest(
  given: For,
  scope: Scope,
  mayOverlap: boolean,
): { hoisted: Body; loop: For } {
  const launched = withExactQuotients(given, scope);
  const isSmall = nodesIn(launched.body) <= MOST_UNROLLED_NODES;
  const unrolled = afterPass(
    'unroll',
    isSmall
      ? withCellsAsVariables(unrollSmallLoops(launched.body, UNROLLED_TRIPS), 1)
      : launched.body,
  );
  const promoted = mayOverlap
    ? unrolled
    : afterPass('promote', promoteRegisters(unrolled, scope.inside(launched)));
  return hoistFrom({
    ...launched,
    body: afterPass('hoist', hoistInvariants(promoted)),
  });
}

/** The loop as it is, or with members split into arrays, and the loops to vectorise in that. */
function cheapestForm(
  root: For,
  { from, to }: Pick<For, 'from' | 'to'>,
  scope: Scope,
  options: NestOptions,
): Chosen & { root: For; copying: Body } {
  const plain = { ...chooseLoops(root, { from, to }, scope, options), root, copying: [] };
  const split = options.turnRows ? withMembersSplit(root, scope) : undefined;
  if (!split) return plain;
  const chosen = chooseLoops(split.root, { from, to }, scope, { ...options, loop: 'inner' });
  const isInner = chosen.choices.size > 0 && !chosen.choices.has(split.root);
  return isInner && chosen.cycles < plain.cycles ? { ...plain, ...chosen, ...split } : plain;
}

/** Each work-item has a copy for every lane, so more work-items than units would waste memory. */
function hasLargeArray({ body }: For): boolean {
  return accessesOf(body).some(
    ({ memory }) => memory.kind === 'private' && (memory.bytes.constant ?? 0n) > LARGE_ARRAY_BYTES,
  );
}

function isUneven(root: For): boolean {
  const changing = variablesWritten([root]);
  const hasOwnTrips = (each: Statement): boolean =>
    each.kind === 'for' && [...tripsOf(each).variables].some((variable) => changing.has(variable));
  return someStatement(root.body, (each) => isSearch(each) || hasOwnTrips(each));
}

/** Whether this is a loop that ends when its data says so. */
export function isSearch(loop: Statement): boolean {
  return loop.kind === 'forever' || (loop.kind === 'for' && exitsOf(loop.body).size > 0);
}
