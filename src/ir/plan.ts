// What scheduling decides: the kernels that run a loop, as plain data.

import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { Facts } from '../symbolic/facts.js';
import { newVariable, type Variable } from '../symbolic/variable.js';
import type { ParallelLoop } from './loop.js';
import type { DeviceMemory, HostMemory } from './memory.js';
import type { Body, For } from './statement.js';
import type { Value } from './value.js';

/** The runtime sets these for each launch. Kernels and their geometry read them like inputs. */
export const machine = {
  /** The launch runs iterations `begin <= counter < end` of the outer loop, at least one. */
  begin: newVariable('begin', 'long'),
  end: newVariable('end', 'long'),
  /** The device's compute units. */
  units: newVariable('units', 'long'),
  vectorBytes: newVariable('vector_bytes', 'long'),
  /** The budget for temporaries. */
  scratchBytes: newVariable('scratch_bytes', 'long'),
  /** The budget for what kernels that `repack` write. */
  repackBytes: newVariable('repack_bytes', 'long'),
  /** Counts the runs of a kernel that its variant repeats. */
  pass: newVariable('pass', 'long'),
} as const;

/** The outer loop cut to one launch's iterations, and what is known of the cut. */
export function launchedPart({ root }: ParallelLoop): { root: For; facts: Facts } {
  const [from, to] = [poly(machine.begin), poly(machine.end)];
  const facts = Facts.none
    .inLoop(machine.begin, root.from, root.to)
    .withRange(machine.end, { low: from.plus(1), high: root.to })
    .withRange(machine.units, { low: poly(1) });
  return { root: { ...root, from, to }, facts };
}

/** Its arguments are whatever inputs, `machine` variables and buffers the body mentions. */
export interface Kernel {
  /** What it does, as an identifier unique in its variant. */
  readonly name: string;
  /** What one work-item runs. */
  readonly body: Body;
  /** Work-groups in each dimension. If any count is not positive, the kernel is skipped. */
  readonly groups: readonly Polynomial[];
  readonly groupSize: readonly number[];
  /** It only fills temporaries from read-only data, which later launches may reuse. These come first. */
  readonly repacks?: boolean | undefined;
  /** Its body is a function of its own, which the device's compiler may not inline. */
  readonly outlined?: boolean | undefined;
  /** The lanes of its vectors, where that does not depend on the device. */
  readonly vectorLanes?: number | undefined;
}

/** One rewrite that was applied, for `explain` and for tuning files. */
export interface Step {
  readonly rewrite: string;
  readonly detail: string;
}

/**
 * The device holds `memory` with its indices reordered. Seen from its base as an array
 * `[block][32][cell]` of records, it becomes `[block][cell][32]`, so that the same cell of
 * neighbouring records is adjacent. No access crosses a cell.
 */
export interface Layout {
  readonly memory: HostMemory;
  readonly cellBytes: number;
  /** A positive multiple of `cellBytes`. */
  readonly recordBytes: Polynomial;
  /** The bytes of memory traffic that this is predicted to save in one launch. */
  readonly saving: Polynomial;
}

/**
 * The kernels leave the totals of reductions in a buffer, and the host combines those with their
 * targets. So no starting value goes to the device, and all totals come back in one read.
 */
export interface HostFold {
  readonly totals: DeviceMemory;
  /** What the host runs: only control flow, assignments and stores. */
  readonly body: Body;
  /** The variant's kernels as they would be without it. */
  readonly inPlace: readonly Kernel[];
}

/** The variant with kernels that store to the targets of reductions themselves. */
export function deliveringInPlace(variant: Variant): Variant {
  return variant.fold ? { ...variant, kernels: variant.fold.inPlace, fold: undefined } : variant;
}

/** One way to run a loop. The runtime takes the first that suits the device and the data. */
export interface Variant {
  /** An identifier unique in its loop. */
  readonly name: string;
  readonly device: 'any' | 'gpu' | 'cpu';
  readonly steps: readonly Step[];
  /** On inputs and `machine` variables. All must hold. */
  readonly conditions: readonly Value[];
  /** Needs every written memory to overlap no other. */
  readonly distinct: boolean;
  /** Its kernels trap rather than leave the loop's windows. */
  readonly checksBounds?: boolean | undefined;
  readonly layouts: readonly Layout[];
  /** Set if kernels hold vectors: they have one lane for each `laneBytes` of a native vector. */
  readonly laneBytes?: 4 | 8 | undefined;
  /** A static estimate of how many times faster than the scalar loop it runs on the same cores. */
  readonly gain?: number | undefined;
  /** An input that is compiled in as a constant, if the first value that it takes is small. */
  readonly special?: Variable | undefined;
  readonly fold?: HostFold | undefined;
  /** The last kernel runs so many times. Only the variants of a stencil have this. */
  readonly passes?: Polynomial | undefined;
  /** Run in order. */
  readonly kernels: readonly Kernel[];
}

/** A choice that a strategy leaves open to tuning. The first value is the default. */
export interface Knob {
  readonly name: string;
  readonly values: readonly (number | string | boolean)[];
}

export type Settings = Readonly<Record<string, number | string | boolean>>;

/** Why a rewrite, or a setting, cannot apply. */
export interface Illegal {
  readonly illegal: string;
}

export function isIllegal<T extends object>(result: T | Illegal): result is Illegal {
  return 'illegal' in result;
}

/** How to shape loops for one kind of device. */
export interface Strategy {
  readonly device: 'gpu' | 'cpu';
  knobs(loop: ParallelLoop): readonly Knob[];
  /**
   * Variants, best first; none if the plain one is as good. They may still hold `reduce`
   * statements and large private memories, which are lowered afterwards for all variants alike.
   * `neighbours` are all the loops of the file, for choices that span them.
   */
  plan(
    loop: ParallelLoop,
    settings: Settings,
    neighbours: readonly ParallelLoop[],
  ): readonly Variant[] | Illegal;
}
