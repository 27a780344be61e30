// The user's main file as tokens, with their lines and their bytes in the file as it was saved.
import { indexAt, lineStarts, tokenizeLines, type Token } from './lexer.js';

const SPLICE = /\\[ \t]*\r?\n/g;
/** Encodings in which the second byte of a character can be a backslash, by their lead bytes. */
const DOUBLE_BYTE: readonly (readonly [RegExp, RegExp])[] = [
  [/^-finput-charset=.*(?:jis|932)/i, /[\x81-\x9f\xe0-\xfc][\x40-\xfc]/g],
  [/^-finput-charset=.*(?:gbk|936|big-?5|950)/i, /[\x81-\xfe][\x40-\xfe]/g],
];

export class MainFile {
  /** With offsets in `source`. */
  readonly tokens: readonly Token[];
  private readonly text: string;
  private readonly lines: readonly { readonly start: number }[];

  constructor(
    private readonly source: Buffer,
    flags: readonly string[],
  ) {
    let text = source
      .toString('latin1')
      .replace(/^\xef\xbb\xbf/, '   ')
      .replace(/\r(?!\n)/g, '\n');
    for (const [flag, pair] of DOUBLE_BYTE) {
      if (flags.some((given) => flag.test(given))) text = text.replace(pair, '\x80\x80');
    }
    this.text = text;
    this.lines = lineStarts(text);

    const splices: { start: number; removed: number }[] = [];
    let removed = 0;
    const joined = text.replace(SPLICE, (splice, offset: number) => {
      splices.push({ start: offset - removed, removed: (removed += splice.length) });
      return '';
    });
    const saved = (offset: number): number =>
      offset + (splices[indexAt(splices, offset)]?.removed ?? 0);
    this.tokens = tokenizeLines(joined.replaceAll('\r', ' ')).map(({ kind, text, start, end }) => ({
      kind,
      text,
      start: saved(start),
      end: saved(end - 1) + (this.text[saved(end - 1)] === '\r' ? 0 : 1),
    }));
  }

  lineAt(offset: number): number {
    return indexAt(this.lines, offset) + 1;
  }

  /** The line that holds `offset`, and the offset's column in it. */
  lineAround(offset: number): { text: string; column: number } {
    const line = indexAt(this.lines, offset);
    const start = this.lines[line]?.start ?? 0;
    const end = this.lines[line + 1]?.start ?? this.source.length;
    const decode = (to: number): string =>
      this.source.toString('utf8', start, to).replace(/^\ufeff|[\r\n]+$/g, '');
    return { text: decode(end), column: [...decode(offset)].length + 1 };
  }

  /** The comments that introduce the token at `offset`, and the rest of its last line. */
  commentsAround(offset: number): string {
    const index = indexAt(this.tokens, offset);
    const token = this.tokens[index];
    if (!token) return '';
    const previous = this.tokens[index - 1];
    const gap = this.text.slice(previous?.end ?? 0, token.start);
    // A comment that ends the line before belongs to that line.
    const before = previous && gap.includes('\n') ? gap.slice(gap.indexOf('\n')) : gap;
    const lineEnd = this.lines[this.lineAt(token.end - 1)]?.start;
    return before + this.text.slice(token.start, lineEnd);
  }
}
