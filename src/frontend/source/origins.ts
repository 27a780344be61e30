// Finds the text in the main file that each preprocessed token came from.
//
// The file's text between directives is expanded again, piece by piece, and matched against the
// compiler's output. Line markers tell which stretches conditional inclusion kept, and where to
// start again after a mismatch. Tokens that are not matched have no origin.
import { Expander, Input, type Expanded } from './expansion.js';
import { tokenize, type Token } from './lexer.js';
import type { MainFile } from './main-file.js';
import { isStatementPragma, type Preprocessed } from './preprocessed.js';
import type { Macro, Place } from './span.js';
import type { TokenRange } from './token-list.js';

/** One token, macro invocation or pragma of the main file, and the tokens that it became. */
export interface Origin {
  readonly place: Place;
  readonly tokens: TokenRange;
  readonly macros: readonly Macro[];
}

const LINE_DIRECTIVE = /^\s*(?:line\b|\d)/;
/** Macros that the compiler does not list. Each gives one token. */
const DYNAMIC_MACRO =
  /^__(?:LINE|FILE|FILE_NAME|BASE_FILE|COUNTER|DATE|TIME|TIMESTAMP|INCLUDE_LEVEL)__$/;

/** Replaces each `_Pragma("...")` by a directive, or by nothing when it is not kept as a token. */
function applyPragmas(tokens: readonly Expanded[]): Expanded[] {
  const result: Expanded[] = [];
  const input = new Input(tokens);
  for (let token; (token = input.next());) {
    if (token.text !== '_Pragma') {
      result.push(token);
      continue;
    }
    const text = `pragma ${tokens[input.index + 1]?.text.replace(/^L?"|"$/g, '')}`;
    if (isStatementPragma(text)) result.push({ kind: 'directive', text });
    input.index += 3;
  }
  return result;
}

function matches(expected: Expanded, actual: Token | undefined): boolean {
  if (!actual) return false;
  if (expected.text === actual.text || DYNAMIC_MACRO.test(expected.text)) return true;
  if (expected.kind !== actual.kind) return false;
  // Literals may have been re-encoded, and a pasted name may hold a line number or a counter.
  return expected.kind === 'identifier'
    ? /__(?:LINE|COUNTER)__|\x80/.test(expected.text)
    : expected.kind !== 'punctuator' && expected.kind !== 'number';
}

class Aligner {
  readonly origins: (Origin | undefined)[];
  /** The next preprocessed token to match. */
  private next = 0;
  /** What `#line` has added to the numbers of lines. */
  private shift = 0;
  private lost = false;
  private lineDirectivesLeft: number;
  private conditionalDepth = 0;

  constructor(
    private readonly output: Preprocessed,
    private readonly file: MainFile,
  ) {
    this.origins = new Array<Origin | undefined>(output.list.length);
    this.lineDirectivesLeft = file.tokens.filter(
      ({ kind, text }) => kind === 'directive' && LINE_DIRECTIVE.test(text),
    ).length;
    let run: Token[] = [];
    for (const token of file.tokens) {
      if (token.kind !== 'directive') {
        run.push(token);
        continue;
      }
      this.alignRun(run);
      run = [];
      this.readDirective(token);
    }
    this.alignRun(run);
  }

  private get offset(): number {
    return this.next < this.output.list.length ? this.output.list.at(this.next).start : Infinity;
  }

  private expander(): Expander {
    const { offset } = this;
    return new Expander((name) => this.output.macros.find(name, offset));
  }

  private readDirective(directive: Token): void {
    const { text } = directive;
    if (/^\s*if/.test(text)) this.conditionalDepth++;
    else if (/^\s*endif/.test(text)) this.conditionalDepth--;
    else if (isStatementPragma(text.replace(/\/\*[^]*?\*\//g, ' '))) this.alignRun([directive]);
    else if (LINE_DIRECTIVE.test(text)) this.readLineDirective(directive);
  }

  private readLineDirective(directive: Token): void {
    this.lineDirectivesLeft--;
    this.skipTo(-Infinity);
    const words = this.expander().expandAll(tokenize(directive.text));
    const line = Number(words.find((word) => word.kind === 'number')?.text);
    let previous = this.next - 1;
    while (previous >= 0 && !this.origins[previous]) previous--;
    const since = this.output.list.at(previous).start;
    const obeyed =
      this.conditionalDepth === 0 ||
      this.output.markers.some(
        (marker) =>
          marker.depth === 0 &&
          marker.line === line &&
          marker.start > since &&
          marker.start <= this.offset,
      );
    if (obeyed && !Number.isNaN(line)) this.shift = line - this.file.lineAt(directive.end - 1) - 1;
  }

  /** Passes the tokens of headers and those before `line`; gives the line of the next one. */
  private skipTo(line: number): number {
    for (; this.next < this.output.list.length; this.next++) {
      if (this.output.markerAt(this.offset).depth > 0) continue;
      const reached = this.output.lineAt(this.offset) - this.shift;
      if (reached >= line) return reached;
    }
    return Infinity;
  }

  private alignRun(run: readonly Token[]): void {
    const [first, last] = [run[0], run.at(-1)];
    if (!first || !last) return;
    const firstLine = this.file.lineAt(first.start);
    const lastLine = this.file.lineAt(last.end - 1);
    // A token with an earlier line is left over, unless a later `#line` may have put it there.
    const line = this.skipTo(this.lost || this.lineDirectivesLeft === 0 ? firstLine : -Infinity);
    if (line < firstLine || line > lastLine) return;
    this.lost = false;
    const input = new Input(run);
    for (let token; (token = run[input.index]);) {
      if (this.lost) {
        const tokenLine = this.file.lineAt(token.start);
        const startsLine = this.file.lineAt((run[input.index - 1]?.end ?? 0) - 1) < tokenLine;
        if (!startsLine || this.skipTo(tokenLine) > tokenLine) {
          input.index++;
          continue;
        }
      }
      this.lost = !this.alignPiece(token, input, run);
    }
  }

  private alignPiece(token: Token, input: Input, run: readonly Token[]): boolean {
    let expected: readonly Expanded[] = [token];
    let macros: Macro[] = [];
    const expands = token.text === '_Pragma' || this.output.macros.find(token.text, this.offset);
    if (expands || token.kind === 'directive') {
      const expander = this.expander();
      const tokens = expander.expandNext(input);
      // The operator's parentheses and string may follow in the source.
      while (tokens.slice(-3).some(({ text }) => text === '_Pragma') && input.peek()) {
        expander.expandNext(input, tokens);
      }
      expected = applyPragmas(tokens);
      for (const { kind, text } of expected) {
        if (kind === 'directive') expander.expandAll(tokenize(text));
      }
      macros = [...expander.used];
    } else {
      input.index++;
    }
    const first = this.next;
    if (!expected.every((one, i) => matches(one, this.output.list.tokens[first + i]))) return false;
    this.next += expected.length;
    const place = { start: token.start, end: (run[input.index - 1] ?? token).end };
    const origin = { place, tokens: { first, end: this.next }, macros };
    for (let at = first; at < this.next; at++) this.origins[at] = origin;
    return true;
  }
}

/** The origin of each preprocessed token, by its index. */
export function findOrigins(output: Preprocessed, file: MainFile): readonly (Origin | undefined)[] {
  return new Aligner(output, file).origins;
}
