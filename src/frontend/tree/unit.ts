// A translation unit: what the front end is given, and what it makes of it.
import type { Semantics } from './semantics.js';
import type { Macro, Span } from '../source/span.js';
import type { Expression, FunctionDeclaration, Statement, StatementOf, Variable } from './tree.js';
import type { FloatingType, IntegerName, IntegerType } from './types.js';

export interface UnitInput {
  /** As it was given to the preprocessor. */
  readonly path: string;
  readonly source: Buffer;
  /** The output of `cc -E -dD -fopenmp`, with its line markers. */
  readonly preprocessed: Buffer;
  readonly flags: readonly string[];
  /** Where the preprocessor ran, if that is not where this process does. */
  readonly directory?: string | undefined;
}

/** What the host's compiler does, from its predefined macros and its flags. A function may differ. */
export interface Target extends Semantics {
  readonly compiler: 'gcc' | 'clang';
  readonly integers: Readonly<Record<IntegerName, IntegerType>>;
  readonly floats: Readonly<Record<FloatingType['name'], FloatingType>>;
  readonly sizeType: IntegerType;
  readonly ptrdiffType: IntegerType;
  readonly wcharType: IntegerType;
  readonly pointerSize: number;
  readonly littleEndian: boolean;
  /** `FP_ILOGB0` and `FP_ILOGBNAN` of its C library. */
  readonly ilogb: { readonly ofZero: number; readonly ofNaN: number };
  readonly isC89: boolean;
  /** Whether it vectorises loops of its own accord, short of the very cheapest. */
  readonly vectorises: boolean;
  /** Whether a pragma or an attribute can keep it from fusing `a * b + c` in one function. */
  readonly canForbidFusing: boolean;
  /** The vector instructions that all of the program may use. */
  readonly vectorFeatures: readonly ('sse2' | 'avx2' | 'avx512' | 'neon')[];
  /** It keeps intermediate results in a wider format, as the x87 does. */
  readonly excessPrecision: boolean;
}

/** A directive that shares out a loop: any with `for`, `loop`, `taskloop` or `distribute` in its name. */
export interface WorksharingLoop {
  readonly function: FunctionDeclaration;
  /** Its span covers the pragma and the loop. Its body is a `for` unless that did not parse. */
  readonly statement: StatementOf<'directive'>;
  /** The statements around it, outermost first, starting with the function's body. */
  readonly ancestors: readonly Statement[];
  /** Marked with `#pragma omp2cl host` or the comment `omp2cl: host`. */
  readonly optedOut: boolean;
  /** Only for a region, whose directive is made up: whether its serial loop runs at all. */
  readonly firstTest?:
    | { readonly start: Expression; readonly relation: string; readonly limit: Expression }
    | undefined;
}

export interface Unit {
  readonly path: string;
  readonly source: Buffer;
  readonly target: Target;
  /** What holds in every function, whatever its pragmas and attributes. */
  readonly semantics: Semantics;
  /** In source order, nested ones included. */
  readonly loops: readonly WorksharingLoop[];
  /** The other parallel constructs: `parallel`, `teams`, `sections`, `task` and `target simd`. */
  readonly regions: readonly WorksharingLoop[];
  /** The functions defined outside system headers, in source order. */
  readonly functions: readonly FunctionDeclaration[];
  /** The variables declared at file scope outside system headers. */
  readonly variables: readonly Variable[];
  /** The names of the functions under `declare target`, and of those that have a `declare variant`. */
  readonly declared: Readonly<Record<'forTarget' | 'withVariants', ReadonlySet<string>>>;
  /** The macros in force at the end of the file. */
  readonly macros: ReadonlyMap<string, Macro>;
  /** Any function declared at file scope. */
  findFunction(name: string): FunctionDeclaration | undefined;
  findVariable(name: string): Variable | undefined;
  /** The span between two offsets of the preprocessed text. */
  spanOf(start: number, end: number): Span;
  /** Whether `variable` is in scope under its own name where `at` starts. */
  isVisible(variable: Variable, at: Span): boolean;
}
