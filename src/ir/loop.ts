// One worksharing loop, lowered: all that analyses, schedules and code generation know of it.

import type { Span } from '../frontend/source/span.js';
import type { Declaration, Expression } from '../frontend/tree/tree.js';
import type { VariableLength } from '../frontend/tree/types.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';
import type { Memory } from './memory.js';
import type { Step } from './plan.js';
import type { For, Reduction } from './statement.js';
import type { Stencil } from './stencil.js';
import type { Value } from './value.js';

export interface ParallelLoop {
  /** A C identifier, unique in its file, such as `saxpy_7`. */
  readonly name: string;
  readonly span: Span;
  /** An `omp for` that a whole team reaches, rather than a `parallel for`. */
  readonly inTeam: boolean;
  /** Every variable that the loop reads and does not assign, in an order fit for evaluation. */
  readonly inputs: readonly Input[];
  /** Its bounds mention only inputs. Loops that `collapse` covers are nested, and `parallel`. */
  readonly root: For;
  readonly reductions: readonly Reduction[];
  /** Conditions on inputs that lowering assumed. If one is false, the loop runs on OpenMP. */
  readonly conditions: readonly Value[];
  /** Those of the conditions that mean nothing when the loop has no iterations. */
  readonly ofBody?: readonly Value[];
  /** On inputs: the `if` clause, or whether a region suits its sizes. When false, that is no fallback. */
  readonly enabled: Value;
  /** Loads from these moved across stores, so nothing that the loop writes may overlap them. */
  readonly unaliased: readonly Memory[];
  /** No kernel is right if a byte that it writes can be reached through two memories. */
  readonly needsDistinct?: boolean;
  /** Whether the host compile may fuse `a * b + c`, and may reorder floating-point sums. */
  readonly contracts: boolean;
  readonly reassociates: boolean;
  /** For `typesMayAlias`. */
  readonly strictAliasing: boolean;
  /** Set if it stands for a serial loop and the worksharing loops inside that. */
  readonly region?: Region | undefined;
}

export interface Region {
  /** How the serial loop joined the parallel ones. */
  readonly steps: readonly Step[];
  /** About how many executions of worksharing loops it replaces, in terms of inputs. */
  readonly executions: Polynomial;
  /** The root again, with the serial loops inside as many parallel ones as may be. It suits GPUs. */
  readonly collapsed?: For | undefined;
  /** Set if it is tiled across time. The root is then one iteration, which holds the serial loop. */
  readonly stencil?: Stencil | undefined;
}

/** A value that the host supplies. Pointers are host addresses, of type `long`. */
export interface Input {
  readonly variable: Variable;
  readonly source: InputSource;
  /**
   * In a team. `shared`: the same for all threads by construction. `agreed`: each thread has its
   * own, and they must be found equal at run time; for an address, the contents must be.
   * `own`: each thread brings its own, for a table.
   */
  readonly sharing: 'shared' | 'agreed' | 'own';
}

export type LibraryBehaviour = 'CHARACTERS' | 'SORTING' | 'SEARCHING' | 'RAND_R' | 'RAND48';

export type InputSource =
  /** The value of a scalar or pointer variable. */
  | { readonly kind: 'value'; readonly declaration: Declaration }
  /** The address of a variable. */
  | { readonly kind: 'address'; readonly declaration: Declaration }
  /**
   * The address of a copy of a variable, made before the launch and assigned back after it: how
   * reductions and `lastprivate` deliver. In a team, the variable is the one outside the clause.
   */
  | { readonly kind: 'result'; readonly declaration: Declaration }
  /**
   * A variable array length, read back with `sizeof` from the type of `declaration` after
   * `depth` subscripts: `sizeof x[0] / sizeof x[0][0]` for depth 1.
   */
  | {
      readonly kind: 'length';
      readonly length: VariableLength;
      readonly declaration: Declaration;
      readonly depth: number;
    }
  /** How many threads would run the loop. */
  | { readonly kind: 'team-size'; readonly requested: Expression | undefined }
  /** What an OpenMP routine answers at the loop, or `inside` the `target` or `teams` that it opens. */
  | { readonly kind: 'query'; readonly routine: string; readonly inside: boolean }
  /** The chunk size that `schedule(runtime)` has now, or 0 for none. */
  | { readonly kind: 'runtime-chunk' }
  /** A number of bytes, or the `sizeof` of a variable. */
  | { readonly kind: 'size'; readonly of: Declaration | number }
  /**
   * The address of a table with `bytes` for each thread. The runtime fills it from the address that
   * each thread has in `own`, or else with zeros, and gives each thread back what has changed.
   * With `broadcast` there is no table: the other threads get thread 0's value, before or after the loop.
   */
  | {
      readonly kind: 'table';
      readonly threads: Variable;
      readonly bytes: Variable;
      readonly own?: Variable;
      readonly broadcast?: 'before' | 'after' | undefined;
    }
  /** Whether the host's library behaves as kernels do in this respect. */
  | { readonly kind: 'library'; readonly behaviour: LibraryBehaviour }
  /** The address of the runtime's log of what kernels print. */
  | { readonly kind: 'print-log' }
  /** The address of a string, which only the host reads. Each character stands for a byte. */
  | { readonly kind: 'text'; readonly bytes: string }
  /** C that only the host can evaluate, such as `strlen(s)` in a bound. */
  | { readonly kind: 'expression'; readonly expression: Expression }
  /**
   * Computed from earlier inputs. Its loads were hoisted out of the loop, so nothing that the loop
   * writes may overlap them. Unless `certain`, the loop might not have made them even when it has
   * iterations, so the address may be invalid, and the value is then never used.
   */
  | { readonly kind: 'computed'; readonly value: Value; readonly certain: boolean };
