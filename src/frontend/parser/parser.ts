// The state that all parsing functions share: a position in a range of tokens, and a scope.
import type { FileScope } from './file-scope.js';
import { keywordOf } from './keywords.js';
import type { Token } from '../source/lexer.js';
import { BlockScope, type Binding, type Scope } from './scope.js';
import type { SourceMap } from './source-map.js';
import type { Span } from '../source/span.js';
import type { TokenList, TokenRange } from '../source/token-list.js';
import type { FunctionDeclaration, Label } from '../tree/tree.js';
import type { CType, VariableLength } from '../tree/types.js';
import type { Target } from '../tree/unit.js';

/** A construct is not understood. It is caught at the nearest expression, statement or declaration. */
export class Unparsable extends Error {}

/** Of statements, operators, declarators and initializers together; later stages recurse as deep. */
export const MAX_NESTING = 1000;

/** What a pair of brackets in an expression counts for: it takes the parser through every precedence. */
export const BRACKET_LEVELS = 3;

export interface UnitContext {
  readonly map: SourceMap;
  readonly target: Target;
  readonly flags: readonly string[];
  readonly file: FileScope;
  readonly bindings: Map<string, Binding[]>;
  nesting: number;
}

export interface FunctionContext {
  readonly declaration: FunctionDeclaration;
  readonly labels: Map<string, Label>;
  /** The type of the innermost `switch`. */
  switchType: CType | undefined;
}

export class Parser {
  index: number;
  /** The variable array lengths met so far. */
  readonly lengths: VariableLength[] = [];

  constructor(
    readonly unit: UnitContext,
    readonly list: TokenList,
    readonly range: TokenRange,
    readonly scope: Scope,
    readonly owner: FunctionContext | undefined,
  ) {
    this.index = range.first;
  }

  get target(): Target {
    return this.unit.target;
  }

  get done(): boolean {
    return this.index >= this.range.end;
  }

  /** A parser of other tokens in the same scope. */
  over(range: TokenRange, list = this.list): Parser {
    return new Parser(this.unit, list, range, this.scope, this.owner);
  }

  /** A parser of `range` in a new scope, which closes with it. */
  inBlock(range: TokenRange, owner = this.owner): Parser {
    const scope = new BlockScope(this.scope, this.list.at(range.end - 1).end, this.unit.bindings);
    return new Parser(this.unit, this.list, range, scope, owner);
  }

  /** Passes the brackets that `open` starts here, and gives what is between them. */
  group(open: string): TokenRange {
    this.expect(open);
    const first = this.index;
    this.index = this.list.after(first - 1);
    return { first, end: this.index - 1 };
  }

  peek(ahead = 0): Token {
    return this.list.at(this.index + ahead < this.range.end ? this.index + ahead : -1);
  }

  next(): Token {
    if (this.done) this.fail();
    return this.list.at(this.index++);
  }

  at(text: string, ahead = 0): boolean {
    return this.peek(ahead).text === text;
  }

  accept(text: string): boolean {
    if (!this.at(text)) return false;
    this.index++;
    return true;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.fail();
  }

  identifier(): Token {
    if (this.peek().kind !== 'identifier') this.fail();
    return this.next();
  }

  /** Whether a declaration or a type name starts here. */
  atType(ahead = 0): boolean {
    const { kind, text } = this.peek(ahead);
    if (kind !== 'identifier') return false;
    if (text === '__extension__') return this.atType(ahead + 1);
    return keywordOf(text) !== undefined || this.scope.isTypedef(text);
  }

  fail(): never {
    throw new Unparsable(this.done ? 'an unexpected end' : `an unexpected \`${this.peek().text}\``);
  }

  /** Parses all of the range with `parse`. */
  whole<T>(parse: (parser: Parser) => T): T {
    const result = parse(this);
    if (!this.done) this.fail();
    return result;
  }

  /** Items separated by commas; at least one. */
  commaList<T>(parse: (parser: Parser) => T): T[] {
    const items = [parse(this)];
    while (this.accept(',')) items.push(parse(this));
    return items;
  }

  /** Counts one more level, until the `nested` call around it returns. */
  deepen(levels = 1): void {
    this.unit.nesting += levels;
    if (this.unit.nesting > MAX_NESTING) {
      throw new Unparsable(`code nested more than ${MAX_NESTING} levels deep`);
    }
  }

  nested<T>(parse: (parser: Parser) => T, levels = 1): T {
    const { nesting } = this.unit;
    try {
      this.deepen(levels);
      return parse(this);
    } finally {
      this.unit.nesting = nesting;
    }
  }

  /** From token `first` to the last one read. */
  spanFrom(first: number): Span {
    return this.spanOf({ first, end: this.index });
  }

  spanOf({ first, end }: TokenRange): Span {
    return this.unit.map.span(
      this.list.at(first).start,
      this.list.at(Math.max(first, end - 1)).end,
    );
  }
}

/** The result of `parse`, or of `recover` when the construct is not understood. */
export function attempt<T>(parse: () => T, recover: (description: string) => T): T {
  try {
    return parse();
  } catch (error) {
    if (error instanceof Unparsable) return recover(error.message);
    throw error;
  }
}
