// The footprint of a loop: which bytes of the program's data its iterations [begin, end) touch.
// docs/pointers.md describes the method and its limits.

import { and, assign, constant, FALSE, not, read } from '../../ir/build.js';
import { assumingTrue } from '../../ir/conditions.js';
import type { Input, ParallelLoop } from '../../ir/loop.js';
import type { Memory } from '../../ir/memory.js';
import { launchedPart } from '../../ir/plan.js';
import { Refusal } from '../../ir/refusal.js';
import type { Reduction } from '../../ir/statement.js';
import { someStatement } from '../../ir/traverse.js';
import { memoriesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { Facts } from '../../symbolic/facts.js';
import { poly } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import { Evaluator } from './evaluate.js';
import { Frame } from './frames.js';
import { StepList } from './inspector-steps.js';
import { Lifter } from './lift.js';
import { groupBy, identityOf, variablesOfRegion, type Region } from './region.js';
import { AddressSlicer } from './address-slice.js';
import { inspects, peeksRepeatedly, repeatsInnerLoops, stepsIf } from './inspector.js';
import type { ObjectPlan, Step, Touch, Window } from './inspector.js';
import { Tracer } from './trace.js';

export interface Inspected {
  readonly loop: ParallelLoop;
  readonly inspector: readonly Step[];
  /** Set if the inspector can take extents from objects. `loop` then has their windows as inputs. */
  readonly objects?: ObjectPlan | undefined;
}

/** Wider than any object. */
const OPEN_WINDOW = 2n ** 62n;

/** An inspector that takes whole objects where they are known, and otherwise finds exact ranges. */
export function withInspector(given: ParallelLoop): Inspected {
  const exact = unlessUnbounded(() => withAccesses(given, false));
  if (exact && !inspects(exact.steps)) return inspected(exact.loop, exact.steps);
  const whole = exact
    ? unlessUnbounded(() => accessSteps(exact.loop, true))
    : withAccesses(given, true);
  if (!whole?.windows.length) {
    const { loop, steps } = exact ?? whole ?? withAccesses(given, false);
    return inspected(loop, steps);
  }
  const { windows, steps } = whole;
  const ends = windows.flatMap(({ low, high }) => [
    assign(low, constant('long', -OPEN_WINDOW)),
    assign(high, constant('long', OPEN_WINDOW)),
  ]);
  const inputs = ends.map(({ variable, value }): Input => ({
    variable,
    source: { kind: 'computed', value, certain: true },
    sharing: 'shared',
  }));
  const loop = { ...whole.loop, inputs: [...whole.loop.inputs, ...inputs] };
  const isSlow = exact !== undefined && repeatsInnerLoops(exact.steps, [loop.root]);
  const cautious: Step[] = exact
    ? [
        ...(isSlow ? [{ kind: 'giveUp', unlessForced: true } as const] : []),
        ...ends,
        ...exact.steps,
      ]
    : [{ kind: 'giveUp' }];
  const found = newVariable('found', 'bool');
  const choice: Step[] = [
    { kind: 'findObjects', windows, found },
    ...stepsIf(read(found), steps, cautious),
  ];
  const prefersScan = exact !== undefined && !exact.isSliced && !peeksRepeatedly(exact.steps);
  return { ...inspected(loop, choice), objects: { windows, steps, prefersScan } };
}

/** An inspector that takes only declared objects whole, so that kernels need no checks. */
export function withExactInspector(given: ParallelLoop): Inspected {
  const { loop, steps } = withAccesses(given, false);
  return inspected(loop, steps);
}

function inspected(loop: ParallelLoop, accesses: readonly Step[]): Inspected {
  const reductions = loop.reductions.flatMap(reductionTouches);
  return { loop, inspector: [...checksOf(loop), ...reductions, ...accesses] };
}

function unlessUnbounded(find: () => Accesses): Accesses | undefined {
  try {
    return find();
  } catch (error) {
    if (error instanceof Refusal && error.id === 'unknown-extent') return undefined;
    throw error;
  }
}

/**
 * Where subscripts come from sums of products, host and device agree on them only if neither fuses
 * the two operations.
 */
function withAccesses(loop: ParallelLoop, byObjects: boolean): Accesses {
  const found = loop.contracts ? unlessUnbounded(() => accessSteps(loop, byObjects)) : undefined;
  return found ?? accessSteps(loop.contracts ? { ...loop, contracts: false } : loop, byObjects);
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
  // A time loop stores the scalars that it keeps in variables only once it has loaded them all.
  const results = memoriesWritten(loop.region?.stencil?.after ?? []);
  return list.steps.map((step) =>
    step.kind === 'inspect' && results.has(step.memory) ? { ...step, besideStores: true } : step,
  );
}

/** The steps that report a loop's accesses, and the loop that they hold for. */
interface Accesses {
  readonly loop: ParallelLoop;
  readonly steps: Step[];
  readonly windows: readonly Window[];
  readonly isSliced: boolean;
}

function accessSteps(loop: ParallelLoop, byObjects: boolean): Accesses {
  const { root, facts } = launchedPart(loop);
  const top = new Frame({ kind: 'top', facts: loop.conditions.reduce(assumingTrue, facts) });
  const tracer = new Tracer(loop);
  const { symbols, hazards } = tracer;
  const slicer = new AddressSlicer(tracer.trace(root, top), symbols, hazards);
  const lifter = new Lifter(symbols, hazards, slicer, (each) => byObjects && hasObject(each, loop));
  const { regions, windows } = withWindows(lifter.liftAll(top), lifter.deferred);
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
  return { loop, steps: list.steps, windows, isSliced: anchored.length > 0 };
}

/** Whether a memory is the program's own, and kernels can trap on leaving it. Those of a scan cannot. */
function hasObject(memory: Memory, { inputs, root, unaliased }: ParallelLoop): boolean {
  if (memory.kind === 'indirect') return !unaliased.includes(memory);
  const input = inputs.find(({ variable }) => memory.kind === 'host' && variable === memory.base);
  return (
    ['value', 'computed', 'address'].includes(input?.source.kind ?? '') &&
    !someStatement(root.body, ({ kind }) => kind === 'scanRead')
  );
}

/** Gives a window to each memory with a deferred region. It replaces those that it makes needless. */
function withWindows(
  bounded: readonly Region[],
  deferred: readonly Region[],
): { regions: Region[]; windows: Window[] } {
  let regions = [...bounded];
  const windows: Window[] = [];
  for (const region of deferred) {
    const { memory, writes } = region;
    if (memory.kind !== 'host') continue;
    let window = windows.find((each) => each.memory === memory);
    if (!window) {
      const end = (name: string): Variable => newVariable(`${memory.name}_${name}`, 'long');
      windows.push((window = { memory, low: end('low'), high: end('high') }));
    }
    const ends = { low: poly(window.low), high: poly(window.high) };
    regions = [
      ...regions.filter((each) => each.memory !== memory || each.writes !== writes),
      { ...region, ...ends, dense: undefined, certainty: 'exact', levels: [] },
    ];
  }
  return { regions, windows };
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
