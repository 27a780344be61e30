// Spans, which find their place in the user's files only when asked.
import { decodeUtf8, indexAt } from '../source/lexer.js';
import { MainFile } from '../source/main-file.js';
import { findOrigins, type Origin } from '../source/origins.js';
import type { Preprocessed } from '../source/preprocessed.js';
import type { Macro, Place, Span } from '../source/span.js';
import type { UnitInput } from '../tree/unit.js';

export class SourceMap {
  private file: MainFile | undefined;
  private found: readonly (Origin | undefined)[] | undefined;

  constructor(
    readonly output: Preprocessed,
    private readonly input: UnitInput,
  ) {}

  get mainFile(): MainFile {
    return (this.file ??= new MainFile(this.input.source, this.input.flags));
  }

  get origins(): readonly (Origin | undefined)[] {
    return (this.found ??= findOrigins(this.output, this.mainFile));
  }

  span(start: number, end: number): Span {
    return new LazySpan(this, start, end);
  }
}

class LazySpan implements Span {
  // Hidden, so that printing or comparing a node does not walk the whole unit.
  readonly #map: SourceMap;

  constructor(
    map: SourceMap,
    readonly start: number,
    readonly end: number,
  ) {
    this.#map = map;
  }

  get file(): string {
    return this.#map.output.markerAt(this.start).file;
  }

  get line(): number {
    return this.#map.output.lineAt(this.start);
  }

  get endLine(): number {
    const { place } = this;
    const { output, mainFile } = this.#map;
    const last = output.lineAt(this.end - 1);
    if (!place) return last;
    // The preprocessor may keep what follows a continuation or a macro's arguments on an earlier line.
    const counted = this.line + mainFile.lineAt(place.end - 1) - mainFile.lineAt(place.start);
    const between = mainFile.tokens.slice(
      indexAt(mainFile.tokens, place.start),
      indexAt(mainFile.tokens, place.end),
    );
    const renumbered = between.some(
      ({ kind, text }) => kind === 'directive' && /^\s*(?:line\b|\d)/.test(text),
    );
    return renumbered ? last : counted;
  }

  get column(): number {
    return this.around().column;
  }

  get lineText(): string {
    return this.around().text;
  }

  get text(): string {
    const lines = this.#map.output.text.slice(this.start, this.end).split('\n');
    const code = lines.filter((line) => !/^\s*#(?!\s*pragma)/.test(line));
    return decodeUtf8(code.join('\n').replace(/[ \t]*\n[ \t\n]*/g, ' '));
  }

  get place(): Place | undefined {
    const { output, origins } = this.#map;
    const [first, last] = this.tokenIndices();
    const [opening, closing] = [origins[first], origins[last]];
    if (opening?.tokens.first !== first || closing?.tokens.end !== last + 1) return undefined;
    const whole =
      output.list.at(first).start === this.start && output.list.at(last).end === this.end;
    return whole ? { start: opening.place.start, end: closing.place.end } : undefined;
  }

  get macros(): readonly Macro[] {
    const [first, last] = this.tokenIndices();
    const origins = new Set(this.#map.origins.slice(first, last + 1));
    return [...new Set([...origins].flatMap((origin) => origin?.macros ?? []))];
  }

  private tokenIndices(): [number, number] {
    const { tokens } = this.#map.output.list;
    return [indexAt(tokens, this.start), indexAt(tokens, this.end - 1)];
  }

  private around(): { text: string; column: number } {
    const origin = this.#map.origins[this.tokenIndices()[0]];
    if (origin) return this.#map.mainFile.lineAround(origin.place.start);
    const { text } = this.#map.output;
    const start = text.lastIndexOf('\n', this.start) + 1;
    const end = text.indexOf('\n', this.start);
    return {
      text: decodeUtf8(text.slice(start, end < 0 ? undefined : end)),
      column: [...decodeUtf8(text.slice(start, this.start))].length + 1,
    };
  }
}
