// OpenMP directives and their clauses, with names resolved and expressions typed.
import type { Span } from '../source/span.js';
import type { Expression, Variable } from './tree.js';
import type { CType } from './types.js';

export interface Directive {
  /** Its words, such as `parallel for simd`, for messages. `constructOf` gives their meaning. */
  readonly name: string;
  readonly clauses: readonly Clause[];
  /** The pragma alone. */
  readonly span: Span;
  /** If it was written as nested pragmas: those, outermost first. `span` is then the first's. */
  readonly parts?: readonly Directive[];
}

/** A `declare reduction`, for one of its types. */
export interface DeclaredReduction {
  readonly name: string;
  readonly type: CType;
  readonly ompIn: Variable;
  readonly ompOut: Variable;
  /** Evaluated for its effect on `ompOut`. */
  readonly combiner: Expression;
  /** Has an `initializer` for `initializer(omp_priv = ...)`. With neither that nor a call, it starts as zero. */
  readonly ompPriv: Variable;
  readonly ompOrig: Variable;
  /** For `initializer(f(&omp_priv))`. */
  readonly initializerCall: Expression | undefined;
  readonly span: Span;
}

export type ReductionOperator = '+' | '-' | '*' | '&' | '|' | '^' | '&&' | '||' | 'min' | 'max';

/** `[lower:length]`, where either may be left out. A plain subscript has length 1. */
export interface ArraySection {
  readonly lower: Expression | undefined;
  readonly length: Expression | undefined;
}

export interface ReductionItem {
  readonly variable: Variable;
  /** Outermost first; empty for a whole variable. */
  readonly sections: readonly ArraySection[];
  readonly operator: ReductionOperator | DeclaredReduction;
}

export type ClauseShape =
  | {
      readonly kind: 'private' | 'firstprivate' | 'shared' | 'copyin' | 'copyprivate';
      readonly variables: readonly Variable[];
    }
  | {
      readonly kind: 'lastprivate';
      readonly variables: readonly Variable[];
      readonly conditional: boolean;
    }
  /** Of a `scan` directive. */
  | { readonly kind: 'inclusive' | 'exclusive'; readonly variables: readonly Variable[] }
  | {
      readonly kind: 'reduction';
      readonly modifier: 'inscan' | 'task' | undefined;
      readonly items: readonly ReductionItem[];
    }
  | {
      readonly kind: 'linear';
      readonly variables: readonly Variable[];
      readonly step: Expression | undefined;
    }
  | { readonly kind: 'collapse'; readonly depth: number }
  | { readonly kind: 'ordered'; readonly depth: number | undefined }
  /** `modifier` names the construct that it applies to, as in `if(simd: c)`. */
  | { readonly kind: 'if'; readonly modifier: string | undefined; readonly condition: Expression }
  | { readonly kind: 'num_threads' | 'num_teams' | 'thread_limit'; readonly count: Expression }
  | { readonly kind: 'dist_schedule'; readonly chunk: Expression | undefined }
  | { readonly kind: 'bind'; readonly binding: string }
  /** `whole` leaves out array sections and members. */
  | { readonly kind: 'map'; readonly direction: string; readonly whole: readonly Variable[] }
  | {
      readonly kind: 'defaultmap';
      readonly behaviour: string;
      readonly category: string | undefined;
    }
  /** Of a `tile` directive. */
  | { readonly kind: 'sizes'; readonly sizes: readonly number[] }
  | { readonly kind: 'schedule'; readonly policy: string; readonly chunk: Expression | undefined }
  | { readonly kind: 'default'; readonly sharing: string }
  | { readonly kind: 'nowait' }
  /** Of an `atomic` directive; with none of them it is an update. */
  | { readonly kind: 'read' | 'write' | 'update' | 'capture' | 'compare' }
  /** Any other clause, such as `simdlen`, `proc_bind` or `seq_cst`; `critical(x)` has one called `name`. */
  | { readonly kind: 'other'; readonly name: string; readonly argument: string | undefined }
  /** One of the clauses above, whose argument was not understood. */
  | { readonly kind: 'unparsed'; readonly name: string; readonly description: string };

export type Clause = ClauseShape & { readonly span: Span };

export function clausesOf<Kind extends Clause['kind']>(
  directive: Directive,
  kind: Kind,
): (Clause & { readonly kind: Kind })[] {
  return directive.clauses.filter(
    (clause): clause is Clause & { readonly kind: Kind } => clause.kind === kind,
  );
}
