// Statements of the kernel IR: structured, with no calls and no declarations.

import type { Span } from '../frontend/source/span.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Scalar, Variable } from '../symbolic/variable.js';
import type { HostMemory } from './memory.js';
import type { Place, Value } from './value.js';

export type Statement =
  Assign | Store | If | For | Forever | Block | Exit | Atomic | Reduce | ScanRead | Trap | Barrier;

export type Body = readonly Statement[];

/** The control flow of the kernel IR, around any kind of action. */
export type Structured<Action> =
  | Action
  | Exit
  | {
      readonly kind: 'if';
      readonly condition: Value;
      readonly whenTrue: readonly Structured<Action>[];
      readonly whenFalse: readonly Structured<Action>[];
    }
  | {
      readonly kind: 'for';
      readonly counter: Variable;
      readonly from: Polynomial;
      readonly to: Polynomial;
      readonly body: readonly Structured<Action>[];
    }
  | { readonly kind: 'forever'; readonly body: readonly Structured<Action>[] }
  | { readonly kind: 'block'; readonly label: Label; readonly body: readonly Structured<Action>[] };

/** Variables may be assigned many times. Inputs and the counters of `for` never are. */
export interface Assign {
  readonly kind: 'assign';
  readonly variable: Variable;
  readonly value: Value;
}

export interface Store extends Place {
  readonly kind: 'store';
  readonly value: Value;
}

export interface If {
  readonly kind: 'if';
  readonly condition: Value;
  readonly whenTrue: Body;
  readonly whenFalse: Body;
  /** The condition is seldom true. */
  readonly isRare?: boolean | undefined;
}

/**
 * Counts `from <= counter < to` upwards by one. The body changes no variable of the bounds, and
 * the counter means nothing outside the body. An `exit` may leave it early.
 */
export interface For {
  readonly kind: 'for';
  readonly counter: Variable;
  readonly from: Polynomial;
  readonly to: Polynomial;
  readonly body: Body;
  /** A pragma vouches that the iterations are independent. */
  readonly parallel?: boolean | undefined;
  /** The device's compiler should unroll it wholly: the count is a constant by then. */
  readonly unrolled?: boolean | undefined;
  /** The device's compiler should unroll it this many times, and no more. */
  readonly unrolledBy?: number | undefined;
  /** The device's compiler should not vectorise it. */
  readonly isScalar?: boolean | undefined;
  /** It does little of the work, so the device's compiler should spend no time on it. */
  readonly isRare?: boolean | undefined;
  /** In a region: the program divides its iterations among threads. */
  readonly isWorksharing?: boolean | undefined;
  readonly span?: Span | undefined;
}

/** Repeats until an `exit` leaves it. */
export interface Forever {
  readonly kind: 'forever';
  readonly body: Body;
  /** As for a counted loop, which normalisation will make of it. */
  readonly isWorksharing?: boolean | undefined;
}

/** Compared by identity. */
export interface Label {
  readonly name: string;
}

export interface Block {
  readonly kind: 'block';
  readonly label: Label;
  readonly body: Body;
}

/** Goes to the end of the enclosing block with this label: C's break, continue and return. */
export interface Exit {
  readonly kind: 'exit';
  readonly label: Label;
}

/**
 * Indivisibly reads the place into `old` and stores `value`, which may read `old` and holds no
 * load. `old` keeps that reading afterwards.
 */
export interface Atomic extends Place {
  readonly kind: 'atomic';
  readonly old: Variable;
  readonly value: Value;
}

/** Combines `values`, one for each field, into an element of a reduction, in any order. */
export interface Reduce {
  readonly kind: 'reduce';
  readonly reduction: Reduction;
  readonly element: Polynomial;
  readonly values: readonly Value[];
}

/**
 * Reads the result of an `inscan` reduction: the original value combined with what all earlier
 * iterations gave, and this one too if inclusive. These stand directly in the body of the outer
 * loop, together, after the whole input phase and before the whole scan phase. No variable passes
 * from the one phase to the other.
 */
export interface ScanRead {
  readonly kind: 'scanRead';
  readonly reduction: Reduction;
  readonly inclusive: boolean;
  /** One for each field. */
  readonly variables: readonly Variable[];
}

/** The program is about to fail or exit. The launch is abandoned, and OpenMP runs the loop. */
export interface Trap {
  readonly kind: 'trap';
}

/** A work-group barrier. Only kernels hold these. */
interface Barrier {
  readonly kind: 'barrier';
  readonly fence: 'local' | 'global';
}

/** All four extremes pass over a NaN operand. `fmin` and `fmax` also replace a NaN start. */
export type ReductionOperator =
  '+' | '*' | '&' | '|' | '^' | '&&' | '||' | 'min' | 'max' | 'fmin' | 'fmax';

/** Compared by identity. A scalar is an array of one element with one field. */
export interface Reduction {
  readonly name: string;
  /** Holds the starting values, and receives them combined with all that the loop gave. */
  readonly target: HostMemory;
  /** Element `e` lies at `start + e * elementBytes` in the target, for `0 <= e < length`. */
  readonly start: Polynomial;
  readonly length: Polynomial;
  readonly elementBytes: number;
  readonly fields: readonly ReductionField[];
  /** Assigns each field's `into` from the `into` and `from` variables. It touches no memory. */
  readonly combine: Body;
  /** Set when `combine` applies this operator to every field. */
  readonly operator?: ReductionOperator | undefined;
  /** The target's old value is the last operand, not the first, so a NaN there is passed over. */
  readonly isTargetLast?: boolean;
}

export interface ReductionField {
  readonly type: Scalar;
  readonly offset: number;
  /** Where this field lives, if not in the reduction's target: a maximum and its index may be apart. */
  readonly target?: HostMemory | undefined;
  /** The distance between its elements there, if not the reduction's `elementBytes`. */
  readonly stride?: number | undefined;
  /** Mentions only inputs. */
  readonly identity: Value;
  readonly into: Variable;
  readonly from: Variable;
}
