// A variant as OpenCL C, with all that the host must know to launch it.

import type { HostMemory, IndirectMemory } from '../../ir/memory.js';
import type { Kernel } from '../../ir/plan.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import type { FloatNeed } from './exact-floats.js';

export interface PrintedVariant {
  readonly lines: readonly string[];
  /** Run in order. */
  readonly kernels: readonly PrintedKernel[];
  readonly temporaries: readonly Temporary[];
  /** The temporary that holds the trap flag, if a kernel can trap. */
  readonly trap?: number | undefined;
  readonly needsFp64: boolean;
  readonly needsAtomics64: boolean;
  readonly floatNeeds: readonly FloatNeed[];
}

export interface PrintedKernel extends Pick<Kernel, 'groups' | 'groupSize'> {
  /** Its name in the source. */
  readonly name: string;
  readonly arguments: readonly Argument[];
  /** Local memory that the source declares, besides any `local` argument. */
  readonly localBytes: number;
}

export interface Temporary {
  readonly name: string;
  readonly bytes: Polynomial;
}

/** These mirror `omp2cl_argument_kind`. */
export type Argument =
  /** An input or a `machine` variable, in its own type. */
  | { readonly kind: 'value'; readonly variable: Variable }
  | { readonly kind: 'memory'; readonly memory: HostMemory | IndirectMemory }
  | { readonly kind: 'temporary'; readonly index: number }
  | { readonly kind: 'totals' }
  | { readonly kind: 'local'; readonly bytes: Polynomial };
