// The state of lowering one loop: the statements emitted so far, and what each C name stands for.

import { commonSemantics, type Semantics } from '../../frontend/tree/semantics.js';
import type { Span } from '../../frontend/source/span.js';
import type {
  Expression,
  FunctionDeclaration,
  Label as CLabel,
  Variable as CVariable,
} from '../../frontend/tree/tree.js';
import type { VariableLength } from '../../frontend/tree/types.js';
import type { Target } from '../../frontend/tree/unit.js';
import type { Node } from '../../frontend/tree/walk.js';
import { asIndex, assign, read } from '../../ir/build.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, Label, Statement, Trap } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import type { HeapCalls } from './heap-objects.js';
import type { Call, Mentions } from '../../openmp/mentions.js';
import { semanticsOfCode } from './semantics.js';
import type { DirectiveStatement } from '../../openmp/construct.js';
import type { HostMemory } from '../../ir/memory.js';
import type { Program } from '../../openmp/program.js';
import type { Complex } from './complex.js';

export type Binding =
  | { readonly kind: 'variable'; readonly variable: Variable }
  /** A variable that never changes. */
  | { readonly kind: 'value'; readonly value: Value }
  | { readonly kind: 'memory'; readonly address: Polynomial }
  | { readonly kind: 'function'; readonly function: FunctionDeclaration };

/** One function body being inlined, or the loop's own. */
export interface Frame {
  readonly function: FunctionDeclaration | undefined;
  readonly mentions: Mentions;
  readonly labels: ReadonlyMap<CLabel, Label>;
  readonly returning?: { readonly label: Label; readonly result: Binding | undefined };
  readonly breaking?: Label | undefined;
  readonly continuing?: Label | undefined;
}

export const TEAM_QUERIES: ReadonlySet<string> = new Set([
  'omp_get_thread_num',
  'omp_get_num_threads',
  'omp_get_team_num',
  'omp_get_num_teams',
  'omp_is_initial_device',
]);

/** What lies outside the loop. */
export interface Surroundings {
  readonly target: Target;
  readonly program: Program;
  capture(variable: CVariable, use: Span): Binding;
  /** What a call of one of the `TEAM_QUERIES` gives. */
  teamQuery(name: string, call: Span): Value;
  /** An array length that was evaluated before the loop, if this is one. */
  length(length: VariableLength): Polynomial | undefined;
  /** The declaration that has the body, perhaps in another file. */
  definitionOf(declaration: FunctionDeclaration): FunctionDeclaration | undefined;
}

/** The parts of lowering that build on the lowering of plain C, which in turn calls them. */
export interface Extensions {
  lowerDirective(lowering: Lowering, statement: DirectiveStatement): void;
  /** Undefined if the function is not known. */
  lowerLibraryCall(
    lowering: Lowering,
    callee: FunctionDeclaration,
    site: Call,
    isUsed: boolean,
  ): LibraryResult | undefined;
  /** Undefined unless a macro of the library expands to the expression. */
  lowerLibraryMacro(lowering: Lowering, expression: Expression): Value | undefined;
}

export type LibraryResult = Value | Complex | (Binding & { kind: 'memory' });

export interface PrintLog {
  readonly memory: HostMemory;
  /** These two put the records in order. */
  readonly iteration: Variable;
  readonly sequence: Variable;
}

const MOST_STATEMENTS = 60_000;

export class Lowering {
  readonly bindings = new Map<CVariable, Binding>();
  readonly lengths = new Map<VariableLength, Polynomial>();
  readonly frames: Frame[] = [];
  /** Traps that stand for code which cannot be lowered. They refuse the loop only if reachable. */
  readonly obstacles = new Map<Trap, Refusal>();
  /** Traps for function pointers that refer to none of the functions expected. */
  readonly unknownTargets = new Set<Trap>();
  readonly heapCalls: HeapCalls = new Map();
  /** Results of which only the sign is defined, with the refusal for any other use. */
  readonly signs = new Map<Variable, Refusal>();
  /** It calls atomic built-ins that a lock could be made of. */
  hasExchanges = false;
  printLog: PrintLog | undefined;
  /** While an `atomic` is lowered: its location, and the variable that holds the value read. */
  atomicReading: { readonly location: Expression; readonly old: Variable } | undefined;
  /** How many inner `parallel` constructs enclose the code that is being lowered. */
  innerRegions = 0;
  /** In a region: the directives whose work one thread may do whole. */
  regionDirectives: ReadonlySet<Node> | undefined;
  private statements: Statement[] = [];
  private emitted = 0;
  private common: Semantics | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly outside: Surroundings,
    readonly extensions: Extensions,
  ) {}

  get frame(): Frame {
    const frame = this.frames.at(-1);
    if (!frame) throw new Error('no function is being lowered');
    return frame;
  }

  /** What holds for all the code that has been admitted. */
  get semantics(): Semantics {
    return this.common ?? this.outside.target;
  }

  /** Called before code is lowered, with the semantics of the function that holds it. */
  admit(code: Node, ofFunction: Semantics): void {
    const own = semanticsOfCode(code, ofFunction);
    this.common = commonSemantics(own, this.common ?? own);
    this.workspace.strictAliasing = this.common.strictAliasing;
  }

  emit(...statements: Body): void {
    this.statements.push(...statements);
    if ((this.emitted += statements.length) > MOST_STATEMENTS) {
      throw new Refusal(
        'too-large',
        undefined,
        `has over ${MOST_STATEMENTS} statements once its calls are inlined`,
      );
    }
  }

  /** Runs `lower`, and returns what it emits instead of emitting it. */
  collect<Result>(lower: () => Result): [Body, Result] {
    const outer = this.statements;
    this.statements = [];
    try {
      const result = lower();
      return [this.statements, result];
    } finally {
      this.statements = outer;
    }
  }

  body(lower: () => void): Body {
    return this.collect(lower)[0];
  }

  /** Emits what `lower` does, or an obstacle if it refuses. */
  attempt(lower: () => void): void {
    try {
      this.statements.push(...this.body(lower));
    } catch (error) {
      if (!(error instanceof Refusal) || error.id === 'too-large') throw error;
      const trap: Trap = { kind: 'trap' };
      this.obstacles.set(trap, error);
      this.emit(trap);
    }
  }

  within<Result>(frame: Frame, lower: () => Result): Result {
    this.frames.push(frame);
    try {
      return lower();
    } finally {
      this.frames.pop();
    }
  }

  binding(variable: CVariable, use: Span): Binding {
    const binding = this.bindings.get(variable);
    const isInCallee = this.frame.function !== undefined;
    if (binding && isInCallee && variable.linkage !== 'none') throw privatisedGlobal(variable, use);
    return binding ?? this.outside.capture(variable, use);
  }

  /** The value as it is now, safe to use later and more than once. */
  save(value: Value, name: string, isPointer = false): Value {
    if (this.isFixed(value)) return value;
    const variable = isPointer ? this.workspace.newPointer(name) : newVariable(name, value.type);
    this.workspace.temporaries.add(variable);
    this.emit(assign(variable, value));
    return read(variable);
  }

  isFixed(value: Value): boolean {
    if (value.kind === 'read') return this.workspace.inputs.has(value.variable);
    if (value.kind === 'index') return this.workspace.isInvariant(value.index.variables);
    return value.kind === 'constant';
  }

  /** An integer as a polynomial. Parts that are none go into variables. */
  polynomial(value: Value, name = 'index'): Polynomial {
    const opaque = (part: Value): Polynomial | undefined => asIndex(this.save(part, name));
    return polynomialOf(value, { opaque }) ?? poly(0);
  }

  /** A pointer value as a polynomial. */
  address(pointer: Value): Polynomial {
    return asIndex(pointer) ?? this.polynomial(this.save(pointer, 'pointer', true));
  }
}

/** OpenMP leaves open which copy a called function sees. */
function privatisedGlobal({ name }: CVariable, use: Span): Refusal {
  return new Refusal(
    'unsupported-clause',
    use,
    `privatises \`${name}\`, which a function that it calls uses too`,
  );
}
