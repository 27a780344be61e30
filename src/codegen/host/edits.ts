// Inserts text into the user's file. No byte of it is changed or lost, and `#line` directives keep
// every token on its own line for `__LINE__`, diagnostics and debuggers.

import type { Span } from '../../frontend/source/span.js';
import { stringLiteral } from '../c/text.js';

/**
 * Text around the source of a span, which must have a `place`. A string goes into the line as it is,
 * and an array is whole lines. Of two wrappings of one span, the earlier in the list is the outer.
 */
export interface Wrapping {
  readonly span: Span;
  readonly before?: string | readonly string[];
  readonly after?: string | readonly string[];
}

export interface Edits {
  readonly prologue: readonly string[];
  readonly wrappings: readonly Wrapping[];
  readonly epilogue: readonly string[];
}

interface Insertion {
  readonly at: number;
  /** The line that `at` is on. */
  readonly line: number;
  /** Orders insertions at one offset. */
  readonly rank: readonly [number, number, number];
  readonly text: string | readonly string[];
}

const BYTE_ORDER_MARK = '\xEF\xBB\xBF';

export function applyEdits(
  path: string,
  source: Buffer,
  { prologue, wrappings, epilogue }: Edits,
): Buffer {
  // One character for each byte, whatever the encoding.
  const text = source.toString('latin1');
  const newline = /\r\n|\n/.exec(text)?.[0] ?? '\n';
  const ended = (lines: readonly string[]): string => asBytes([...lines, ''].join(newline));
  let copied = text.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK.length : 0;
  const pieces = [text.slice(0, copied), ended([...prologue, `#line 1 ${stringLiteral(path)}`])];
  const insertions = sorted(wrappings);
  insertions.forEach(({ at, line, text: inserted }, index) => {
    if (typeof inserted === 'string') {
      pieces.push(text.slice(copied, at), asBytes(inserted));
      copied = at;
      return;
    }
    // Lines go between the user's lines where they can, and otherwise split one.
    const next = insertions[index + 1]?.at ?? text.length;
    const start = text.lastIndexOf('\n', at - 1) + 1;
    const rest = /^[ \t]*\r?\n/.exec(text.slice(at, Math.min(next, at + 256)))?.[0];
    const isAtStart =
      start >= copied &&
      /^[ \t]*$/.test(text.slice(start, at)) &&
      !/\\\r?\n$/.test(text.slice(Math.max(start - 3, 0), start));
    const cut = isAtStart ? start : at + (rest?.length ?? 0);
    const resumed = !isAtStart && rest ? line + 1 : line;
    const kept = text.slice(copied, cut);
    const needsBreak =
      !(kept || (pieces.at(-1) ?? '')).endsWith('\n') || (!isAtStart && !rest && kept !== '');
    const pinned = inserted.flatMap((each) =>
      each.startsWith('#') ? [each] : [`#line ${line}`, each],
    );
    // A `#line` that only another one follows says nothing.
    if (!kept && pinned[0]?.startsWith('#line'))
      pieces.push((pieces.pop() ?? '').replace(/(?<=\n)#line \d+\r?\n$/, ''));
    pieces.push(kept, needsBreak ? newline : '', ended([...pinned, `#line ${resumed}`]));
    copied = cut;
  });
  pieces.push(text.slice(copied));
  // The empty line also ends a last line that has no newline, or that ends in a backslash.
  if (epilogue.length > 0) pieces.push(ended(['', '', ...epilogue]));
  return Buffer.from(pieces.join(''), 'latin1');
}

function sorted(wrappings: readonly Wrapping[]): Insertion[] {
  const insertions = wrappings.flatMap(({ span, before = '', after = '' }, order): Insertion[] => {
    if (!span.place)
      throw new Error(`${span.file}:${span.line}: this code is not in the main file`);
    const { start, end } = span.place;
    return [
      { at: start, line: span.line, rank: [1, -end, order], text: before },
      { at: end, line: span.endLine, rank: [0, -start, -order], text: after },
    ];
  });
  return insertions
    .filter(({ text }) => text.length > 0)
    .sort(
      (a, b) =>
        a.at - b.at || a.rank[0] - b.rank[0] || a.rank[1] - b.rank[1] || a.rank[2] - b.rank[2],
    );
}

function asBytes(text: string): string {
  return Buffer.byteLength(text) > text.length ? Buffer.from(text).toString('latin1') : text;
}
