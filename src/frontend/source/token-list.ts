// A list of tokens in which each opening bracket knows its partner, so that groups can be skipped.
import type { Token } from './lexer.js';

const END: Token = { kind: 'punctuator', text: 'the end', start: 0, end: 0 };

export class TokenList {
  private readonly partners: Int32Array;

  constructor(readonly tokens: readonly Token[]) {
    this.partners = new Int32Array(tokens.length);
    const open: number[] = [];
    tokens.forEach(({ text }, index) => {
      this.partners[index] = index;
      if (text === '(' || text === '[' || text === '{') open.push(index);
      else if (text === ')' || text === ']' || text === '}')
        this.partners[open.pop() ?? index] = index;
    });
    for (const index of open) this.partners[index] = tokens.length - 1;
  }

  get length(): number {
    return this.tokens.length;
  }

  at(index: number): Token {
    return this.tokens[index] ?? END;
  }

  text(index: number): string {
    return this.at(index).text;
  }

  /** The index after this token, or after the group that it opens. */
  after(index: number): number {
    return (this.partners[index] ?? index) + 1;
  }

  /** The first `text` in [from, end) that is outside brackets, or `end`. */
  find(text: string, from: number, end: number): number {
    let index = from;
    while (index < end && this.text(index) !== text) index = this.after(index);
    return Math.min(index, end);
  }
}

/** Tokens [first, end) of a list. */
export interface TokenRange {
  readonly first: number;
  readonly end: number;
}
