// Fits a model to measurements, and scores it on programs that it has not seen.

import {
  ARRAY_ATTRIBUTES,
  CLASSIC_ATTRIBUTES,
  LOOP_ATTRIBUTES,
  type Attribute,
} from '../cost/model/attributes.js';
import { learnTree, type Example } from './c45.js';
import { labelOf, type Measurements } from './measurements.js';
import type { Model } from '../cost/model/model.js';
import { leafFor } from '../cost/model/tree.js';

interface ProgramExample extends Example {
  readonly program: string;
}

type Policy = (example: ProgramExample) => boolean;

export interface Score {
  readonly policy: string;
  /** The best choice's time over this policy's, as a geometric mean in which programs count equally. */
  readonly ofOracle: number;
  /** The fraction of rows on which it chooses the faster side. */
  readonly right: number;
  /** The program on which it fares worst. */
  readonly worst: { readonly program: string; readonly ofOracle: number };
}

function offloadExamples({ offload }: Measurements): ProgramExample[] {
  return offload.map((row) => ({
    // Builds of one source with other flags are no independent cases.
    program: labelOf(row.program),
    attributes: row,
    speedup: row.openmp_seconds / row.device_seconds,
  }));
}

function reorderExamples({ reorder }: Measurements): ProgramExample[] {
  return reorder.map((row) => ({
    program: row.program,
    attributes: row,
    speedup: row.plain_seconds / row.reordered_seconds,
  }));
}

export function fitModel(data: Measurements): Model {
  const { kind, device } = data.hardware;
  const reorder =
    data.reorder.length > 0 ? learnTree(reorderExamples(data), ARRAY_ATTRIBUTES) : undefined;
  return { kind, device, offload: learnTree(offloadExamples(data), LOOP_ATTRIBUTES), reorder };
}

const programsOf = (examples: readonly ProgramExample[]): string[] => [
  ...new Set(examples.map(({ program }) => program)),
];
const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** Each example's choice, by a tree learned from all the other programs. */
function leaveOneOut(
  examples: readonly ProgramExample[],
  attributes: readonly Attribute[],
): Policy {
  const trees = new Map(
    programsOf(examples).map((left) => [
      left,
      learnTree(
        examples.filter(({ program }) => program !== left),
        attributes,
      ),
    ]),
  );
  return (example) => {
    const tree = trees.get(example.program);
    return tree !== undefined && leafFor(tree, example.attributes).speedup > 1;
  };
}

function score(policy: string, examples: readonly ProgramExample[], choose: Policy): Score {
  const losses = examples.map((each) =>
    choose(each) === each.speedup > 1 ? 0 : Math.abs(Math.log(each.speedup)),
  );
  const byProgram = programsOf(examples).map((program) => ({
    program,
    ofOracle: Math.exp(-mean(losses.filter((_, at) => examples[at]?.program === program))),
  }));
  return {
    policy,
    ofOracle: Math.exp(mean(byProgram.map(({ ofOracle }) => Math.log(ofOracle)))),
    right: mean(losses.map((loss) => Number(loss === 0))),
    worst: byProgram.reduce((worst, each) => (each.ofOracle < worst.ofOracle ? each : worst)),
  };
}

/** Needs at least one row. */
export function scoreOffload(data: Measurements): Score[] {
  const examples = offloadExamples(data);
  return [
    score('tree', examples, leaveOneOut(examples, LOOP_ATTRIBUTES)),
    score('tree on F1 to F4 only', examples, leaveOneOut(examples, CLASSIC_ATTRIBUTES)),
    ...scoreBaselines(examples),
  ];
}

function scoreBaselines(examples: readonly ProgramExample[]): Score[] {
  return [
    score('cost estimate', examples, ({ attributes }) => (attributes.estimate ?? 0) > 1),
    score('always OpenMP', examples, () => false),
    score('always the kernels', examples, () => true),
  ];
}

/** Scores a model on measurements that it was not fitted to. Needs at least one row. */
export function scoreHeldOut({ offload }: Model, data: Measurements): Score[] {
  const examples = offloadExamples(data);
  return [
    score('tree', examples, ({ attributes }) => leafFor(offload, attributes).speedup > 1),
    ...scoreBaselines(examples),
  ];
}

/** Needs at least one row. Each rate of reuse counts as a program. */
export function scoreReorder(data: Measurements): Score[] {
  const examples = reorderExamples(data);
  return [
    score('tree', examples, leaveOneOut(examples, ARRAY_ATTRIBUTES)),
    score('never reorder', examples, () => false),
    score('always reorder', examples, () => true),
  ];
}
