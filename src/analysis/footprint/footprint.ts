// The footprint of a loop: which bytes of the program's data its iterations [begin, end) touch.
// docs/pointers.md describes the method and its limits.

import { and, assign, FALSE, not } from '../../ir/build.js';
import { assumingTrue } from '../../ir/conditions.js';
import type { Input, ParallelLoop } from '../../ir/loop.js';
import { launchedPart } from '../../ir/plan.js';
import { Refusal } from '../../ir/refusal.js';
import type { Reduction } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import { Facts } from '../../symbolic/facts.js';
import { bytesOf } from '../../symbolic/variable.js';
import { Evaluator } from './evaluate.js';
import { Frame } from './frames.js';
import { StepList } from './inspector-steps.js';
import { Lifter } from './lift.js';
import { groupBy, identityOf, variablesOfRegion, type Region } from './region.js';
import { AddressSlicer } from './address-slice.js';
import { stepsIf, type Step, type Touch } from './inspector.js';
import { Tracer } from './trace.js';

/**
 * The inspector, and the loop that it holds for. Where subscripts come from sums of products, host and
 * device agree on them only if neither fuses the two operations.
 */
export function withInspector(loop: ParallelLoop): { loop: ParallelLoop; inspector: Step[] } {
  try {
    return { loop, inspector: inspectorOf(loop) };
  } catch (error) {
    if (!(error instanceof Refusal) || !loop.contracts) throw error;
    return withInspector({ ...loop, contracts: false });
  }
}

/** Computes the computed inputs, checks the loop's conditions, and reports every access. */
function inspectorOf(loop: ParallelLoop): Step[] {
  return [...checksOf(loop), ...loop.reductions.flatMap(reductionTouches), ...accessSteps(loop)];
}

/** How every inspector begins: it computes the inputs, and tests what lowering assumed of them. */
export function checksOf(loop: ParallelLoop): Step[] {
  return [
    ...computing(loop, loop.inputs),
    ...stepsIf(not(and(...loop.conditions)), [{ kind: 'giveUp' }]),
  ];
}

/** Steps that assign those of these inputs that are computed. */
export function computing(loop: ParallelLoop, inputs: readonly Input[]): Step[] {
  const evaluator = new Evaluator(loop);
  const list = new StepList(evaluator.symbols, evaluator.hazards, false);
  const frame = new Frame({ kind: 'top', facts: Facts.none });
  for (const { variable, source } of inputs) {
    if (source.kind !== 'computed') continue;
    const state = { frame, values: new Map(), places: new Map() };
    const value: Value = evaluator.evaluate(source.value, state, []);
    list.steps.push(assign(variable, list.prepared(value, !source.certain)));
  }
  return list.steps;
}

function accessSteps(loop: ParallelLoop): Step[] {
  const { root, facts } = launchedPart(loop);
  const top = new Frame({ kind: 'top', facts: loop.conditions.reduce(assumingTrue, facts) });
  const tracer = new Tracer(loop);
  const { symbols, hazards } = tracer;
  const slicer = new AddressSlicer(tracer.trace(root, top), symbols, hazards);
  const lifter = new Lifter(symbols, hazards, slicer);
  const regions = lifter.liftAll(top);
  const anchored = [...lifter.anchored.values()].flat();

  // Simple writes are reported first, so that an inspector stops before it follows an index that
  // the loop would have changed. Other writes come too late for that, and call for care.
  const isSimple = (region: Region): boolean =>
    variablesOfRegion(region).every((variable) => symbols.loadsOf(variable).size === 0);
  const inspected = regions.filter((region) => !isSimple(region));
  const late = [...inspected, ...anchored];
  const distrust =
    late.some((region) => region.writes) &&
    late.flatMap(variablesOfRegion).some((variable) => hazards.readsAfterStore(variable));

  const list = new StepList(symbols, hazards, distrust, loop.unaliased);
  list.report(regions.filter(isSimple));
  list.report(inspected);
  if (anchored.length > 0) {
    const marks = [...lifter.anchored.keys()];
    list.runSlice(slicer.slice(marks, anchored.flatMap(variablesOfRegion)), lifter.anchored);
  }
  return list.steps;
}

function reductionTouches({ target, start, length, elementBytes, fields }: Reduction): Touch[] {
  const placed = fields.map((field) => ({ ...field, memory: field.target ?? target }));
  return groupBy(placed, ({ memory }) => `${identityOf(memory)}`).map((group) => {
    const first = Math.min(...group.map(({ offset }) => offset));
    const last = Math.max(...group.map(({ offset, type }) => offset + bytesOf(type)));
    return {
      kind: 'touch',
      memory: group[0]?.memory ?? target,
      low: start.plus(first),
      high: start.plus(length.minus(1).times(group[0]?.stride ?? elementBytes)).plus(last),
      reads: true,
      writes: true,
      dense: FALSE,
      speculative: false,
    };
  });
}
