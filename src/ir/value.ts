// Values of the kernel IR. They have no side effects, and every conversion is explicit.

import type { Span } from '../frontend/source/span.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Scalar, Variable } from '../symbolic/variable.js';
import type { Memory } from './memory.js';
import type { BinaryOperator, Relation } from '../symbolic/fold.js';

export type Value =
  | Constant
  | Read
  | Index
  | Load
  | Unary
  | Binary
  | Comparison
  | Logical
  | Select
  | Conversion
  | Call
  | WorkItem
  | VectorOperation;

/** A bigint for integers and `bool`, a number for floating types. */
export interface Constant {
  readonly kind: 'constant';
  readonly type: Scalar;
  readonly value: bigint | number;
}

export interface Read {
  readonly kind: 'read';
  readonly type: Scalar;
  readonly variable: Variable;
}

/** An integer whose exact value is a polynomial, and fits its type. */
export interface Index {
  readonly kind: 'index';
  readonly type: Scalar;
  readonly index: Polynomial;
}

/** `type` at `offset` bytes into `memory`. The offset mentions integer variables, never loads. */
export interface Place {
  readonly memory: Memory;
  readonly offset: Polynomial;
  readonly type: Scalar;
  readonly span?: Span | undefined;
  /** A whole vector of consecutive elements, rather than one. */
  readonly isVector?: boolean | undefined;
}

export interface Load extends Place {
  readonly kind: 'load';
  /** A hint that the address this much higher will be wanted soon. It need not be valid. */
  readonly bytesAhead?: number | undefined;
}

interface Unary {
  readonly kind: 'unary';
  readonly type: Scalar;
  /** `!` is for `bool` only. */
  readonly operator: '-' | '~' | '!';
  readonly operand: Value;
}

export type { BinaryOperator, Relation };

/** Both operands have the result's type, which is at least as wide as `int`. */
export interface Binary {
  readonly kind: 'binary';
  readonly type: Scalar;
  readonly operator: BinaryOperator;
  readonly left: Value;
  readonly right: Value;
}

/** Both operands have the same type. */
export interface Comparison {
  readonly kind: 'comparison';
  readonly type: 'bool';
  readonly operator: Relation;
  readonly left: Value;
  readonly right: Value;
}

/** Short-circuits: a load or a division in `right` may be valid only when it is reached. */
interface Logical {
  readonly kind: 'logical';
  readonly type: 'bool';
  readonly operator: '&&' | '||';
  readonly left: Value;
  readonly right: Value;
}

/** Evaluates only the chosen arm. */
export interface Select {
  readonly kind: 'select';
  readonly type: Scalar;
  readonly condition: Value;
  readonly whenTrue: Value;
  readonly whenFalse: Value;
}

/** `convert` is C's cast, and never yields `bool`. `reinterpret` keeps the bits. */
interface Conversion {
  readonly kind: 'convert' | 'reinterpret';
  readonly type: Scalar;
  readonly operand: Value;
}

/**
 * A pure built-in function, by its OpenCL name, with operands of exactly the overload's types.
 * Tests such as `isnan` have type `bool`.
 */
export interface Call {
  readonly kind: 'call';
  readonly type: Scalar;
  readonly name: string;
  readonly operands: readonly Value[];
}

/** `get_global_id` and its kin. Only kernels hold these. */
export interface WorkItem {
  readonly kind: 'workItem';
  readonly type: 'long';
  readonly query: 'global_id' | 'local_id' | 'group_id' | 'global_size' | 'num_groups';
  readonly dimension: 0 | 1 | 2;
}

/**
 * Anything that takes or gives a vector; `type` is that of one lane. Only kernels
 * hold these. All vectors of a kernel have the same number of lanes, and a vector of
 * `bool` is a mask.
 */
export interface VectorOperation {
  readonly kind: 'vector';
  readonly type: Scalar;
  readonly operation:
    /** Lane by lane, and evaluating every operand. */
    | BinaryOperator
    | Relation
    | 'negate'
    | 'complement'
    | 'select'
    | 'convert'
    | 'reinterpret'
    | { readonly call: string }
    /** A scalar in every lane; and 0, 1, 2 and so on. */
    | 'broadcast'
    | 'ramp'
    /** One vector backwards. */
    | 'reverse'
    /** `(load, mask)`: other lanes touch no memory, and get 0. */
    | 'loadSome'
    /** `(load, positions, scale)` and perhaps a mask: each lane loads `scale * position` bytes further on. */
    | 'gather'
    /** `(vector, positions, scale, mask)`, only as the whole value of a store: the reverse of that. */
    | 'scatter'
    /** `(load, load, count, bytes between the first's rows, likewise the second's)`: each lane's sum of products. */
    | 'dot'
    /** `(vector, mask)`, only as the whole value of a store, which then spares the other lanes. */
    | 'storeSome'
    /**
     * `(load, rows, columns, bytes between its rows, bytes between the target's)`, only as the whole
     * value of a store. The two places are the corners of a matrix and of its transpose.
     */
    | 'transpose'
    /** Scalars: tests of a mask, and `(variable, lane)`. */
    | 'any'
    | 'all'
    | 'extract'
    /** `(variable, lane, scalar)`, only as the whole value assigned to that variable. */
    | 'insert';
  readonly operands: readonly Value[];
}
