// Decides whether a loop's iterations can be split between the device and OpenMP, and makes the loop
// for OpenMP's partition. The original cannot serve: its bounds are the user's text. So this is the
// lowered loop from `begin` to `end`, with each reduction turned into a partial result per thread.

import { visitSteps, type Step } from '../../analysis/footprint/inspector.js';
import type { Semantics } from '../../frontend/tree/semantics.js';
import { assign, forEach, index } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { machine } from '../../ir/plan.js';
import type { Body, Reduce, Reduction } from '../../ir/statement.js';
import { rewriteBody, someNodeOf, someStatement } from '../../ir/traverse.js';
import { accessesOf } from '../../ir/uses.js';
import { newVariable } from '../../symbolic/variable.js';
import { absorbInto, Accumulator, fieldArrays, targetCells } from '../kernels/combining.js';
import { isResult, mayNotLink } from '../kernels/totals.js';

/** The user's compiler optimises a partition as it does the original, so long ones slow the build. */
const MOST_ACCESSES = 64;

/** What each thread runs, in this order. Only control flow, assignments and stores. */
export interface Partition {
  readonly start: Body;
  readonly loop: Body;
  readonly finish: Body;
  /** The file's options would fuse operations that the loop's keep apart. */
  readonly mustRound?: boolean;
}

export function partitionOf(loop: ParallelLoop, inspector: readonly Step[]): Partition | undefined {
  if (!maySplit(loop, inspector)) return undefined;
  const { counter, body } = loop.root;
  const sums = loop.reductions.map(threadSum);
  const iteration = newVariable('iteration', 'long');
  const accumulating = rewriteBody(body, (statement) =>
    statement.kind === 'reduce'
      ? sums.flatMap((sum) => (sum.reduction === statement.reduction ? sum.absorb(statement) : []))
      : statement,
  );
  const step = [assign(counter, index(iteration, counter.type)), ...accumulating];
  return {
    start: sums.flatMap(({ start }) => start),
    loop: [forEach(iteration, machine.begin, machine.end, step)],
    finish: sums.flatMap(({ finish }) => finish),
  };
}

/** The partition as it may be compiled under the file's options, which can be looser than the loop's. */
export function compiledUnder(
  ofFile: Semantics,
  loop: ParallelLoop,
  partition: Partition | undefined,
): Partition | undefined {
  // Fast math also assumes away NaNs and signed zeros, which no rounding brings back.
  if (!partition || (ofFile.reassociates && !loop.reassociates)) return undefined;
  return { ...partition, mustRound: ofFile.contracts && !loop.contracts };
}

/** Whether some execution could be split: the runtime checks each one's ranges. */
function maySplit(loop: ParallelLoop, inspector: readonly Step[]): boolean {
  const body = [loop.root];
  if (loop.region?.stencil || accessesOf(body).length > MOST_ACCESSES) return false;
  const isBarred = someStatement(
    body,
    (each) => ['atomic', 'scanRead', 'trap'].includes(each.kind) || someNodeOf(each, mayNotLink),
  );
  return !isBarred && !writesAlike(loop, inspector);
}

/** Whether every run of iterations reports the same written range. */
function writesAlike(loop: ParallelLoop, inspector: readonly Step[]): boolean {
  let isAlike = false;
  visitSteps(inspector, (step) => {
    if (step.kind !== 'touch' || !step.writes || step.memory.kind !== 'host') return;
    if (isResult(step.memory, loop)) return;
    const variables = [...step.low.variables, ...step.high.variables];
    isAlike ||=
      inspector.includes(step) &&
      variables.every((each) => loop.inputs.some(({ variable }) => variable === each));
  });
  return isAlike;
}

/** One thread's part of a reduction. Threads fold theirs in turn, so sums repeat exactly. */
interface ThreadSum {
  readonly reduction: Reduction;
  readonly start: Body;
  readonly absorb: (statement: Reduce) => Body;
  readonly finish: Body;
}

function threadSum(reduction: Reduction): ThreadSum {
  const sum = new Accumulator(reduction, '_part');
  if (reduction.length.constant === 1n) {
    const finish = absorbInto(reduction, targetCells(reduction, 0), sum.values);
    return { reduction, start: sum.reset(), absorb: ({ values }) => sum.absorb(values), finish };
  }
  const own = fieldArrays(reduction, 'private', '_parts', reduction.length);
  const element = newVariable('element', 'long');
  const each = (body: Body): Body => [forEach(element, 0, reduction.length, body)];
  return {
    reduction,
    start: each([...sum.reset(), ...sum.store(own(element))]),
    absorb: (statement) => absorbInto(reduction, own(statement.element), statement.values),
    finish: each([
      ...sum.load(own(element)),
      ...absorbInto(reduction, targetCells(reduction, element), sum.values),
    ]),
  };
}
