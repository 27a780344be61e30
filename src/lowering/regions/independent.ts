// Makes the serial loops of a region parallel, where their iterations are independent once each has
// its own copy of the scratch arrays.
//
//     for (j ...) {                          parallel for (j ...) {
//       omp for (i) t[i] = f(a[j][i]);         for (i) own[i] = f(a[j][i]);
//       omp for (i) b[j][i] = t[i - 1];  ==>   for (i) b[j][i] = own[i - 1];
//     }                                        if (j is the last) for (i) t[i] = own[i];
//                                            }

import { exposedVariables } from '../../analysis/liveness.js';
import { exposesMemory } from '../../analysis/privatisation.js';
import type { Scope } from '../../analysis/scope.js';
import { and, holds, when } from '../../ir/build.js';
import { isProgramData, type HostMemory, type Memory } from '../../ir/memory.js';
import type { Illegal } from '../../ir/plan.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { accessesOf, exitsOf, memoriesWritten, variablesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { poly } from '../../symbolic/polynomial.js';
import type { Workspace } from '../normalise/workspace.js';
import { findCarrier, scopeOf } from '../sharing/independence.js';
import { ThreadConstants } from '../sharing/thread-constants.js';
import { asScratch } from '../sharing/thread-scratch.js';
import {
  mostTrips,
  nameOf,
  parallelNest,
  worksharingLoopsIn,
  type ParallelForm,
} from './serial-form.js';

/** With this many parallel iterations, the loops inside need add none. */
const AMPLE_ITERATIONS = 256;
/** With fewer, too few launches are saved to matter. */
const FEWEST_ITERATIONS = 4;

/** A perfect nest, and the code before and after it. */
interface Nest {
  readonly before: Body;
  readonly loops: readonly For[];
  readonly after: Body;
}

export function asIndependent(body: Body, workspace: Workspace): ParallelForm | Illegal {
  const outside = scopeOf(workspace);
  const holdsWork = (each: Statement): boolean => worksharingLoopsIn([each], outside).length > 0;
  const at = body.findIndex(holdsWork);
  const [before, loops, after] = [
    body.slice(0, at),
    serialNest(body[at], outside),
    body.slice(at + 1),
  ];
  let result: ParallelForm | Illegal = { illegal: 'its count is not known at its start' };
  for (let depth = loops.length; depth > 0 && 'illegal' in result; depth--) {
    const nest = { before, loops: loops.slice(0, depth), after };
    result = workspace.tentatively(() => asParallelNest(nest, workspace));
  }
  return result;
}

function serialNest(loop: Statement | undefined, scope: Scope): For[] {
  if (loop?.kind !== 'for' || loop.isWorksharing) return [];
  if (!scope.isKnownAtLaunch(loop.from) || !scope.isKnownAtLaunch(loop.to)) return [];
  return [loop, ...(loop.body.length === 1 ? serialNest(loop.body[0], scope) : [])];
}

function asParallelNest(nest: Nest, workspace: Workspace): ParallelForm | Illegal {
  const { before, loops, after } = nest;
  const original = loops.at(-1)?.body ?? [];
  const carried = whyNotSelfContained(nest, original, scopeOf(workspace));
  if (carried) return carried;

  const isLast = and(...loops.map(({ counter, to }) => holds(counter, '==', to.minus(1))));
  const whole = [...before, ...original, ...when(isLast, after)];
  const scratch = scratchIn(whole, original, loops);
  const iteration = withOwnCopies(whole, scratch, { loops, isLast }, workspace);
  if ('illegal' in iteration) return iteration;
  const parallel = parallelNest(loops, iteration);
  const [root] = parallel;
  const isExamined = (memory: Memory): boolean =>
    isProgramData(memory) && !scratch.some((each) => each === memory);
  const carrier = findCarrier(parallel, scopeOf(workspace), isExamined, workspace);
  if (carrier) return dependenceThrough(carrier);

  // With no last iteration, nothing would leave the last values.
  if (scratch.length + after.length > 0)
    for (const { from, to } of loops.slice(1)) workspace.require(to.minus(from).minus(1));
  const names = scratch.map(({ name }) => name).join(', ');
  const steps = [
    { rewrite: 'parallelise', detail: loops.map(nameOf).join(', ') },
    ...(names ? [{ rewrite: 'privatise', detail: names }] : []),
  ];
  return { root, enabled: hasEnoughIterations(loops, scopeOf(workspace)), steps };
}

/** Every iteration repeats the code before the nest, and only the last runs the code after it. */
function whyNotSelfContained(
  { before, after }: Nest,
  iteration: Body,
  { facts }: Scope,
): Illegal | undefined {
  const exposed = exposedVariables([...iteration, ...after]);
  const carried =
    [...variablesWritten(iteration)].find((each) => exposed.has(each)) ??
    [...memoriesWritten(iteration)].find(
      (each) => !isProgramData(each) && exposesMemory([...iteration, ...after], each, facts),
    );
  if (carried) return dependenceThrough(carried);
  if (exitsOf([...before, ...iteration]).size > 0) return { illegal: 'it can end early' };
  const [stored] = [...memoriesWritten(before)].filter(isProgramData);
  return stored && { illegal: `it writes \`${stored.name}\` before its first iteration` };
}

function dependenceThrough({ name }: { name: string }): Illegal {
  return { illegal: `its iterations depend on each other through \`${name}\`` };
}

/** The arrays that every iteration writes at the same places. */
function scratchIn(whole: Body, iteration: Body, loops: readonly For[]): HostMemory[] {
  const innermost = loops.at(-1)?.counter;
  const moving = accessesOf(whole).filter(({ offset }) => innermost && offset.mentions(innermost));
  return [...memoriesWritten(iteration)].flatMap((memory) =>
    memory.kind === 'host' && !moving.some((each) => each.memory === memory) ? memory : [],
  );
}

function withOwnCopies(
  iteration: Body,
  scratch: readonly HostMemory[],
  { loops, isLast }: { loops: readonly For[]; isLast: Value },
  workspace: Workspace,
): Body | Illegal {
  const context = {
    workspace,
    counters: loops.map(({ counter }) => counter),
    facts: loops.reduce((scope, loop) => scope.inside(loop), scopeOf(workspace)).facts,
    constants: new ThreadConstants([], workspace.thread, workspace),
    isLastOfThread: () => isLast,
  };
  let body = iteration;
  for (const memory of scratch) {
    const storage = { memory, use: undefined, origin: poly(0), bytes: undefined };
    try {
      body = asScratch(
        body,
        { ...storage, hasValue: true, survives: true, isInspected: true },
        context,
      );
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return dependenceThrough(memory);
    }
  }
  return body;
}

function hasEnoughIterations(loops: readonly For[], outside: Scope): Value {
  const iterations = loops.reduce((all, { from, to }) => all.times(to.minus(from)), poly(1));
  const widest = worksharingLoopsIn(loops.slice(0, 1), outside)
    .map(({ loop, scope }) => mostTrips(loop, scope))
    .reduce((most, trips) => most.max(trips), poly(0));
  // A lone worksharing loop with no scratch joins the serial ones as a further dimension.
  const [only, ...others] = loops.at(-1)?.body ?? [];
  const joins = only?.kind === 'for' && only.isWorksharing && others.length === 0;
  const least = joins ? poly(FEWEST_ITERATIONS) : widest.min(AMPLE_ITERATIONS);
  return holds(iterations, '>=', least);
}
