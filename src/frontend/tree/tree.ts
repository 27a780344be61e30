// The typed C tree. Names are resolved, every conversion is a node, and sugar is gone:
// `a[i]` is `dereference(offset(decay(a), i))` and `p->m` is `member(dereference(p), m)`.
// An lvalue (variable, dereference, member, part, compoundLiteral) in the place of a value is read.
import type { Directive } from './directive.js';
import type { Exact } from './exact.js';
import type { Semantics } from './semantics.js';
import type { Span } from '../source/span.js';
import type { CType, Field, FunctionType, VariableLength } from './types.js';
import type { BinaryOperator, Relation } from '../../symbolic/fold.js';

export type Linkage = 'none' | 'internal' | 'external';

/** One object for all declarations of a variable: compare by identity. */
export interface Variable {
  readonly kind: 'variable';
  readonly name: string;
  /** Carries `const` and `volatile`. An array parameter has its pointer type. */
  readonly type: CType;
  /** `static` is any object of static duration defined in this unit; `extern` is one only declared. */
  readonly storage:
    'automatic' | 'register' | 'static' | 'extern' | 'thread-local' | 'threadprivate';
  readonly linkage: Linkage;
  /** The function of a parameter or a block-scope variable without linkage. */
  readonly owner: FunctionDeclaration | undefined;
  readonly isParameter: boolean;
  readonly initializer: Initializer | undefined;
  /** Names of GNU attributes without underscores, such as `cleanup`, `weak` and `alias`. */
  readonly attributes: ReadonlySet<string>;
  /** The name in its first declaration. */
  readonly span: Span;
}

/** One object for all declarations of a function. */
export interface FunctionDeclaration {
  readonly kind: 'function';
  readonly name: string;
  readonly type: FunctionType;
  readonly linkage: Linkage;
  readonly inline: boolean;
  readonly noreturn: boolean;
  /** Built in, or first declared in a system header. */
  readonly system: boolean;
  /** As for a variable; `implicit` if a call declared it; and the flags that attributes stand for. */
  readonly attributes: ReadonlySet<string>;
  /** Parsed on first use. Undefined when this unit has no body for it. */
  readonly definition: FunctionDefinition | undefined;
  readonly span: Span;
}

export interface FunctionDefinition {
  /** Without a prototype, arguments arrive promoted and must be converted to these types. */
  readonly parameters: readonly Variable[];
  readonly body: Block;
  /** What holds throughout its body, by the flags, the pragmas and its attributes. */
  readonly semantics: Semantics;
  /** Written in a system header. */
  readonly system: boolean;
  /** From the first specifier to the closing brace. */
  readonly span: Span;
}

export type Declaration = Variable | FunctionDeclaration;

export interface InitializerEntry {
  readonly offset: number;
  /** A scalar, or a record initialised from an expression. Strings come as their characters. */
  readonly type: CType;
  /** Already of type `type`. */
  readonly value: Expression;
  readonly bits?: Field['bits'];
}

/** Entries apply in order, and the bytes that they leave out are zero. A scalar has one entry. */
export type Initializer = readonly InitializerEntry[];

export type ArithmeticOperator = BinaryOperator;
export type ComparisonOperator = Relation;

export type ExpressionShape =
  /** Also characters, enumerators, `sizeof` and `offsetof`. Within the range of its type. */
  | { readonly kind: 'integer'; readonly value: bigint }
  /** Rounded to `float` when of that type. A literal whose type has a `format` is also given `exact`. */
  | { readonly kind: 'floating'; readonly value: number; readonly exact?: Exact }
  /** The complex constant `value * i`. */
  | { readonly kind: 'imaginary'; readonly value: number }
  /** An array of code units; `units` includes the final zero. */
  | { readonly kind: 'string'; readonly units: readonly number[] }
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'function'; readonly function: FunctionDeclaration }
  | { readonly kind: 'dereference'; readonly pointer: Expression }
  /** `object` may be a value, such as a call. Anonymous members are spelt out as a chain. */
  | { readonly kind: 'member'; readonly object: Expression; readonly field: Field }
  /** `__real__` or `__imag__` of a complex operand; an lvalue when that is. */
  | { readonly kind: 'part'; readonly part: 'real' | 'imaginary'; readonly operand: Expression }
  | { readonly kind: 'compoundLiteral'; readonly initializer: Initializer }
  | { readonly kind: 'address'; readonly operand: Expression }
  /** An array becomes a pointer to its first element, or a function a pointer to itself. */
  | { readonly kind: 'decay'; readonly operand: Expression }
  /** To the node's type, which may be `void` or `_Bool`. `explicit` marks a cast. */
  | { readonly kind: 'convert'; readonly operand: Expression; readonly explicit: boolean }
  /** `!` takes any scalar and gives an `int`; `~` of a complex number is its conjugate. */
  | { readonly kind: 'unary'; readonly operator: '-' | '~' | '!'; readonly operand: Expression }
  /**
   * Both operands have the node's type, except that a shift count is only promoted, and that a real
   * operand beside a complex one stays real, in the element type.
   */
  | {
      readonly kind: 'binary';
      readonly operator: ArithmeticOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  /** The operands have one arithmetic type, or are both pointers. Gives an `int`. */
  | {
      readonly kind: 'compare';
      readonly operator: ComparisonOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  /** Operands, like all conditions, are any scalar, tested against zero. Gives an `int`. */
  | {
      readonly kind: 'logical';
      readonly operator: '&&' | '||';
      readonly left: Expression;
      readonly right: Expression;
    }
  /** A pointer moved by `index` elements; `index` keeps its own integer type. */
  | {
      readonly kind: 'offset';
      readonly operator: '+' | '-';
      readonly pointer: Expression;
      readonly index: Expression;
    }
  /** The number of elements from pointer `right` to pointer `left`. */
  | { readonly kind: 'difference'; readonly left: Expression; readonly right: Expression }
  | { readonly kind: 'assign'; readonly target: Expression; readonly value: Expression }
  /**
   * `target op= value`, and `++` and `--` with a `value` of 1: the target is converted to
   * `operationType`, combined with `value` as by `binary` (by `offset`, for a pointer), and
   * converted back. With `postfix` the result is the old value.
   */
  | {
      readonly kind: 'update';
      readonly operator: ArithmeticOperator;
      readonly target: Expression;
      readonly value: Expression;
      readonly operationType: CType;
      readonly postfix: boolean;
    }
  | {
      readonly kind: 'conditional';
      readonly condition: Expression;
      readonly then: Expression;
      readonly otherwise: Expression;
    }
  | { readonly kind: 'comma'; readonly left: Expression; readonly right: Expression }
  /** In a direct call `callee` is a `function` node; otherwise it is a pointer to a function. */
  | {
      readonly kind: 'call';
      readonly callee: Expression;
      readonly arguments: readonly Expression[];
    }
  /** The size of a variable-length array type. */
  | { readonly kind: 'sizeof'; readonly measured: CType }
  /** `({ body; result; })` */
  | {
      readonly kind: 'statements';
      readonly body: readonly Statement[];
      readonly result: Expression | undefined;
    }
  /** Could do anything. */
  | { readonly kind: 'unparsed'; readonly description: string };

export type Expression = ExpressionShape & { readonly type: CType; readonly span: Span };
export type ExpressionOf<Kind extends Expression['kind']> = Extract<Expression, { kind: Kind }>;

/** One object for each label of a function. */
export interface Label {
  readonly name: string;
}

export type StatementShape =
  | { readonly kind: 'empty' }
  | { readonly kind: 'expression'; readonly expression: Expression }
  /**
   * Block-scope variables without linkage, `static` ones too; see their `initializer`.
   * `lengths` are the array lengths that are evaluated here, also for a typedef.
   */
  | {
      readonly kind: 'declaration';
      readonly variables: readonly Variable[];
      readonly lengths: readonly VariableLength[];
    }
  | { readonly kind: 'block'; readonly body: readonly Statement[] }
  | {
      readonly kind: 'if';
      readonly condition: Expression;
      readonly then: Statement;
      readonly otherwise: Statement | undefined;
    }
  | {
      readonly kind: 'for';
      /** An `empty`, `expression` or `declaration` statement. */
      readonly init: Statement;
      readonly condition: Expression | undefined;
      readonly step: Expression | undefined;
      readonly body: Statement;
    }
  | { readonly kind: 'while'; readonly condition: Expression; readonly body: Statement }
  | { readonly kind: 'do'; readonly body: Statement; readonly condition: Expression }
  /** `value` is promoted. Its `case` statements may lie at any depth of `body`. */
  | { readonly kind: 'switch'; readonly value: Expression; readonly body: Statement }
  /** `range` is inclusive, in the type of the switch, and undefined for `default`. */
  | {
      readonly kind: 'case';
      readonly range: { readonly low: bigint; readonly high: bigint } | undefined;
      readonly body: Statement;
    }
  | { readonly kind: 'label'; readonly label: Label; readonly body: Statement }
  | { readonly kind: 'goto'; readonly label: Label }
  | { readonly kind: 'break' }
  | { readonly kind: 'continue' }
  | { readonly kind: 'return'; readonly value: Expression | undefined }
  /** An OpenMP directive; one that stands alone, such as `barrier` or `scan`, has no body. */
  | {
      readonly kind: 'directive';
      readonly directive: Directive;
      readonly body: Statement | undefined;
    }
  | { readonly kind: 'asm' }
  /** Could do anything, jumps included. */
  | { readonly kind: 'unparsed'; readonly description: string };

/** A statement's span includes the pragmas, such as `GCC unroll`, that apply to it. */
export type Statement = StatementShape & { readonly span: Span };
export type StatementOf<Kind extends Statement['kind']> = Extract<Statement, { kind: Kind }>;
export type Block = StatementOf<'block'>;
