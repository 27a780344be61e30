// Positions: where a node lies in the preprocessed text, and where that is in the user's files.

/** A range of bytes in the user's main file; `end` is exclusive. */
export interface Place {
  readonly start: number;
  readonly end: number;
}

export interface Macro {
  readonly name: string;
  /** Undefined for an object-like macro. */
  readonly parameters: readonly string[] | undefined;
  /** The replacement list. */
  readonly definition: string;
  /** Where it was defined: a path, `<command-line>` or `<built-in>`. */
  readonly file: string;
  /** Defined by the compiler or by a system header. */
  readonly system: boolean;
}

/** Everything but `start` and `end` is computed on demand. */
export interface Span {
  /** Offsets in the preprocessed text; `end` is exclusive. */
  readonly start: number;
  readonly end: number;
  /** File and line as the compiler reports them, so after any `#line`. */
  readonly file: string;
  readonly line: number;
  /** The line of the last token: what `__LINE__` is just after the span. */
  readonly endLine: number;
  /** Counted from 1, in characters of `lineText`. */
  readonly column: number;
  /** The first line as the user wrote it, or as preprocessed when it is not in the main file. */
  readonly lineText: string;
  /** The preprocessed tokens, on one line. */
  readonly text: string;
  /** The text in the main file that expands to exactly this span; none in a header or in part of a macro. */
  readonly place: Place | undefined;
  /** The macros that the span's source text uses, and those that they use. */
  readonly macros: readonly Macro[];
}

type Range = Pick<Span, 'start' | 'end'>;

export function contains(outer: Range, inner: Range): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

export function startsIn(outer: Range, { start }: Range): boolean {
  return outer.start <= start && start < outer.end;
}

/** The input as a whole cannot be read: it is too large, or is not preprocessed C. */
export class SourceError extends Error {
  constructor(
    readonly file: string,
    readonly line: number,
    readonly detail: string,
  ) {
    super(`${file}:${line}: ${detail}`);
  }
}
