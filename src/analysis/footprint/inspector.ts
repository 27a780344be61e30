// An inspector: the host code, as data, that reports which bytes a loop's iterations touch.

import type { HostMemory, IndirectMemory } from '../../ir/memory.js';
import type { Assign, Body, Store, Structured } from '../../ir/statement.js';
import type { Place, Value } from '../../ir/value.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';

export type ProgramMemory = HostMemory | IndirectMemory;

/** Offsets `low <= offset < high` of a memory. */
export interface ByteRange {
  readonly memory: ProgramMemory;
  readonly low: Polynomial;
  readonly high: Polynomial;
}

/** The loop accesses no byte outside its touches. */
export interface Touch extends ByteRange {
  readonly kind: 'touch';
  readonly reads: boolean;
  readonly writes: boolean;
  /** Whether every byte is sure to be written. */
  readonly dense: Value;
  /** The ends are bounds that the loop may not reach, so they may lie outside the object. */
  readonly speculative: boolean;
  /** It stands for all of the object that the address `low` lies in. */
  readonly isPointee?: boolean | undefined;
}

/** The inspector is about to read these bytes itself, and relies on the loop not to change them. */
export interface Inspect extends ByteRange {
  readonly kind: 'inspect';
  /** Stores through this same memory are proved harmless. */
  readonly besideStores: boolean;
}

/** Gives a variable its only value, for the rest of the list of steps. */
interface Define {
  readonly kind: 'define';
  readonly variable: Variable;
  readonly value: Value;
}

/** Inspects and defines at once, from an address that may be invalid. */
interface Peek {
  readonly kind: 'peek';
  readonly variable: Variable;
  readonly place: Place;
  readonly besideStores: boolean;
}

/** The loop must stay on OpenMP. */
interface GiveUp {
  readonly kind: 'giveUp';
  /** What follows is right, but takes longer than the loop. */
  readonly unlessForced?: boolean;
}

/** Two inputs: the ends of the object that a memory lies in, as offsets. Kernels keep within them. */
export interface Window {
  readonly memory: HostMemory;
  readonly low: Variable;
  readonly high: Variable;
}

/** Asks the runtime for the windows, and defines `found` to say whether it gave them all. */
interface FindObjects {
  readonly kind: 'findObjects';
  readonly windows: readonly Window[];
  readonly found: Variable;
}

/** How a loop takes extents from objects. */
export interface ObjectPlan {
  readonly windows: readonly Window[];
  /** The steps that run when the objects are known. */
  readonly steps: readonly Step[];
  /** The alternative is a plain scan. While its result can be kept, kernels need no checks. */
  readonly prefersScan: boolean;
}

/** Its stores go to copies of the loop's private arrays, never to the program's data. */
export type InspectorAction =
  Touch | Inspect | Define | Peek | GiveUp | FindObjects | Assign | Store;
export type Step = Structured<InspectorAction>;

/** Calls `visit` for every step, parents first. */
export function visitSteps(steps: readonly Step[], visit: (step: Step) => void): void {
  for (const step of steps) {
    visit(step);
    if (step.kind === 'if') visitSteps([...step.whenTrue, ...step.whenFalse], visit);
    else if ('body' in step) visitSteps(step.body, visit);
  }
}

/** Whether an inspector has loops, and so takes time in proportion to the data. */
export function inspects(steps: readonly Step[]): boolean {
  let found = false;
  visitSteps(steps, (step) => (found ||= step.kind === 'for'));
  return found;
}

/** Whether a loop of the inspector loads from addresses that may be invalid, which is slow. */
export function peeksRepeatedly(steps: readonly Step[]): boolean {
  let found = false;
  visitSteps(steps, (step) => {
    if (step.kind === 'for') visitSteps(step.body, ({ kind }) => (found ||= kind === 'peek'));
  });
  return found;
}

export function stepsIf(condition: Value, whenTrue: Step[], whenFalse: Step[] = []): Step[] {
  if (condition.kind === 'constant') return condition.value ? whenTrue : whenFalse;
  return [{ kind: 'if', condition, whenTrue, whenFalse }];
}

/** How many loops enclose the deepest statement that computes something. */
function depthOfWork(body: Body | readonly Step[]): number {
  const depths = body.map((each) => {
    if (each.kind === 'if')
      return Math.max(depthOfWork(each.whenTrue), depthOfWork(each.whenFalse));
    if ('body' in each) return depthOfWork(each.body) + (each.kind === 'block' ? 0 : 1);
    return each.kind === 'assign' || each.kind === 'store' ? 0 : -Infinity;
  });
  return Math.max(-Infinity, ...depths);
}

/**
 * Whether an inspector repeats so much of its loop that it takes longer than the loop would: true
 * for a search over `j` whose result steers `w[label[best]]`. Scans of an index assign nothing.
 */
export function repeatsInnerLoops(inspector: readonly Step[], loop: Body): boolean {
  return depthOfWork(inspector) >= Math.max(2, depthOfWork(loop));
}
