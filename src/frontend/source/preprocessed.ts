// The preprocessor's output: its tokens, and what its directive lines say about them.
import { decodeUtf8, indexAt, lineStarts, tokenizeLines, wordsOf, type Token } from './lexer.js';
import { MacroTable } from './macros.js';
import { OptionPragmas } from './option-pragmas.js';
import { TokenList } from './token-list.js';

/** A line marker: the text from `start` on comes from `line` of `file`. */
export interface Marker {
  readonly start: number;
  readonly file: string;
  readonly line: number;
  /** How many `#include`s deep; 0 in the main file. */
  readonly depth: number;
  readonly system: boolean;
}

const MARKER = /^\s*(?:line\s+)?(\d+)\s+"((?:\\.|[^"\\])*)"(.*)/;
const STATEMENT_PRAGMA =
  /^\s*pragma\s+(?:omp|acc|GCC\s+(?:unroll|ivdep|novector)|clang\s+loop|(?:no)?unroll)\b/;

/** Whether a directive is a pragma that belongs to a statement, and so is kept as a token. */
export function isStatementPragma(text: string): boolean {
  return STATEMENT_PRAGMA.test(text);
}

function unescapePath(text: string): string {
  const bytes = text.replace(/\\([0-7]{1,3}|.)/g, (_, escape: string) =>
    /^[0-7]/.test(escape) ? String.fromCharCode(parseInt(escape, 8)) : escape,
  );
  return decodeUtf8(bytes);
}

export class Preprocessed {
  readonly list: TokenList;
  readonly macros = new MacroTable();
  readonly markers: Marker[];
  /** The offsets of `#pragma omp2cl host`. */
  readonly optOuts: number[] = [];
  readonly options = new OptionPragmas();
  /** The names in `#pragma weak`. */
  readonly weakNames = new Set<string>();
  /** Whether the program's own code declares a type with `may_alias`. */
  punsTypes = false;
  private readonly packings: { readonly start: number; readonly bytes: number | undefined }[] = [];
  private readonly packStack: (number | undefined)[] = [];
  private readonly lines: readonly { readonly start: number }[];
  private readonly top: Marker;

  constructor(
    readonly text: string,
    path: string,
  ) {
    this.top = { start: 0, file: path, line: 1, depth: 0, system: false };
    this.markers = [this.top];
    this.lines = lineStarts(text);
    this.list = new TokenList(
      tokenizeLines(text).filter((token) =>
        token.kind === 'directive' ? this.read(token) : this.note(token),
      ),
    );
  }

  markerAt(offset: number): Marker {
    return this.markers[indexAt(this.markers, offset)] ?? this.top;
  }

  lineAt(offset: number): number {
    const marker = this.markerAt(offset);
    return marker.line + indexAt(this.lines, offset) - indexAt(this.lines, marker.start);
  }

  /** The limit that `#pragma pack` puts on the alignment of fields. */
  packingAt(offset: number): number | undefined {
    return this.packings[indexAt(this.packings, offset)]?.bytes;
  }

  /** Takes note of any other token, which stays. */
  private note({ text, end }: Token): true {
    if (text === '{' || text === '<%') this.options.openBlock();
    else if (text === '}' || text === '%>') this.options.closeBlock(end);
    else if (text === 'may_alias' || text === '__may_alias__')
      this.punsTypes ||= !this.markers.at(-1)?.system;
    return true;
  }

  /** Takes note of a directive; true if it stays among the tokens. */
  private read(directive: Token): boolean {
    const { text } = directive;
    const current = this.markers.at(-1) ?? this.top;
    if (this.macros.read(directive, current)) return false;
    const [, line, file = '', flags = ''] = MARKER.exec(text) ?? [];
    if (line !== undefined) {
      const depth = current.depth + Number(flags.includes('1')) - Number(flags.includes('2'));
      this.markers.push({
        start: directive.end + 1,
        file: unescapePath(file),
        line: Number(line),
        depth,
        // GCC also flags what a system header's macro expands to, in any file.
        system: depth > 0 && flags.includes('3'),
      });
    } else if (/^\s*pragma\s+pack\b/.test(text)) {
      this.readPack(directive);
    } else if (/^\s*pragma\s+omp2cl\s+host\b/.test(text)) {
      this.optOuts.push(directive.start);
    } else if (/^\s*pragma\s+weak\b/.test(text)) {
      this.weakNames.add(wordsOf(directive)[2]?.text ?? '');
    } else if (/^\s*pragma\b/.test(text)) {
      const compiler = this.macros.predefined('__clang__') ? 'clang' : 'gcc';
      this.options.read(text.replace(/^\s*pragma/, ''), directive.start, compiler);
    }
    return isStatementPragma(text);
  }

  private readPack(directive: Token): void {
    const words = wordsOf(directive);
    const action = words[3]?.text;
    let bytes: number | undefined;
    if (action === 'push') this.packStack.push((bytes = this.packings.at(-1)?.bytes));
    if (action === 'pop') bytes = this.packStack.pop();
    const number = words.find((word) => word.kind === 'number');
    if (number) bytes = Number(number.text) || undefined;
    this.packings.push({ start: directive.start, bytes });
  }
}
