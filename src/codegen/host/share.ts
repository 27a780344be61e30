// The function that runs OpenMP's share of a split loop. The original loop cannot: its bounds are
// the user's text. So this prints the lowered loop, the same one that the kernels come from.

import { visitSteps, type Step } from '../../analysis/footprint/inspector.js';
import { assign, forEach, index } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { DeviceMemory } from '../../ir/memory.js';
import { machine } from '../../ir/plan.js';
import type { Assign, Body, Reduce, Reduction, Store } from '../../ir/statement.js';
import { rewriteBody, someNode, someStatement, valuesOf } from '../../ir/traverse.js';
import { accessesOf } from '../../ir/uses.js';
import {
  absorbInto,
  Accumulator,
  fieldArrays,
  targetCells,
} from '../../schedule/kernels/combining.js';
import { newVariable } from '../../symbolic/variable.js';
import { BodyPrinter } from './body.js';
import { isResult } from './memories.js';
import type { Slots } from './slots.js';
import { braced } from '../c/text.js';
import { HostPrinter } from '../c/host-values.js';

/** The user's compiler optimises a share as it does the original, so long ones slow the build. */
const MOST_ACCESSES = 64;
const LARGEST_ON_STACK = 16384n;
/** Lowering introduces these, so the program may not link the library that has them. */
const UNLINKED_FUNCTIONS = /^(exp10|ilogb|trunc)$/;

/** Whether some execution could be split: the runtime checks each one's ranges. */
export function maySplit(slots: Slots, inspector: readonly Step[]): boolean {
  const body = [slots.loop.root];
  if (accessesOf(body).length > MOST_ACCESSES) return false;
  const isBarred = someStatement(
    body,
    (each) =>
      ['atomic', 'scanRead', 'trap'].includes(each.kind) ||
      valuesOf(each).some((value) =>
        someNode(value, (node) => node.kind === 'call' && UNLINKED_FUNCTIONS.test(node.name)),
      ),
  );
  return !isBarred && !writesAlike(slots, inspector);
}

/** Whether every run of iterations reports the same written range. */
function writesAlike(slots: Slots, inspector: readonly Step[]): boolean {
  let isAlike = false;
  visitSteps(inspector, (step) => {
    if (step.kind !== 'touch' || !step.writes || step.memory.kind !== 'host') return;
    if (isResult(step.memory, slots)) return;
    const variables = [...step.low.variables, ...step.high.variables];
    isAlike ||= inspector.includes(step) && variables.every((each) => slots.inputOf(each));
  });
  return isAlike;
}

export function shareFunction(name: string, slots: Slots): string[] {
  const { root, reductions } = slots.loop;
  const printer = new SharePrinter(slots);
  const sums = reductions.map(threadSum);
  const iteration = newVariable('iteration', 'long');
  const opening = printer.statements(sums.flatMap(({ start }) => start));
  const loop = printer.statements([
    forEach(iteration, machine.begin, machine.end, [
      assign(root.counter, index(iteration, root.counter.type)),
      ...accumulating(slots.loop, sums),
    ]),
  ]);
  const folding = printer.statements(sums.flatMap(({ finish }) => finish));
  const work =
    sums.length === 0
      ? ['OMP2CL_ON_DEMAND', ...loop]
      : [
          'int omp2cl_turn;',
          ...opening,
          'OMP2CL_IN_EQUAL_PARTS',
          ...loop,
          ...braced('OMP2CL_IN_TURN', folding),
        ];
  const releases = printer.releases();
  const body = [...printer.declarations(), ...work, ...releases];
  return braced(`static void ${name}(const omp2cl_value *v)`, body);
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

function accumulating({ root }: ParallelLoop, sums: readonly ThreadSum[]): Body {
  return rewriteBody(root.body, (statement) =>
    statement.kind === 'reduce'
      ? sums.flatMap((sum) => (sum.reduction === statement.reduction ? sum.absorb(statement) : []))
      : statement,
  );
}

class SharePrinter extends BodyPrinter<Assign | Store> {
  readonly values = new HostPrinter();

  /** The body must hold no `reduce`, and nothing that `maySplit` bars. */
  statements(body: Body): string[] {
    return this.body(body as Parameters<this['body']>[0]);
  }

  releases(): string[] {
    return this.arrays
      .filter(isOnHeap)
      .map((each) => `__builtin_free(${this.values.nameOf(each)});`);
  }

  protected override arrayDeclaration(memory: DeviceMemory): string {
    if (!isOnHeap(memory)) return super.arrayDeclaration(memory);
    const bytes = this.values.polynomial(memory.bytes, 'long').text;
    return `void *const ${this.values.nameOf(memory)} = omp2cl_scratch(${bytes});`;
  }

  protected action(action: Assign | Store): string[] {
    return this.update(action);
  }
}

function isOnHeap({ bytes }: DeviceMemory): boolean {
  return bytes.constant === undefined || bytes.constant > LARGEST_ON_STACK;
}
