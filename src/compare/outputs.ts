// Compares what two runs wrote to one stream or file, and shows how it differs.
import { diffArrays } from 'diff';
import {
  PRINTED_NUMBER,
  printedAgree,
  valueOf,
  valuesAgree,
  type Precision,
  type NumberRules,
} from './numbers.js';
import type { Run } from './runner.js';

/** How far one number of the first output may be from its counterpart. */
export interface Leeway {
  readonly output: string;
  readonly line: number;
  /** Its position when the line is split at `PRINTED_NUMBER`. */
  readonly piece: number;
  readonly distance: number;
}

export interface OutputCheck {
  readonly name: string;
  /** From OpenMP to OpenCL; null if they agree. */
  readonly diff: string | null;
}

export interface Rules extends NumberRules {
  /** Lines that match are left out on both sides. */
  readonly ignore: readonly RegExp[];
  readonly leeway?: readonly Leeway[];
}

export interface Output {
  readonly name: string;
  /** Undefined for a file that the run did not write. */
  readonly contents: Buffer | undefined;
  /** Set when the contents are raw numbers. */
  readonly precision?: Precision | undefined;
}

export interface Line {
  readonly number: number;
  /** One character for each byte. */
  readonly text: string;
  /** Distances, by piece. */
  readonly leeway?: ReadonlyMap<number, number> | undefined;
}

interface Hunk {
  readonly removed: readonly Line[];
  readonly added: readonly Line[];
}

const MAX_HUNKS = 8;
const MAX_HUNK_LINES = 6;
const MAX_LINE_WIDTH = 200;
/** Aligning lines is quadratic in the number of differences. */
const MAX_EDITS = 300;

export const decode = (text: string): string => Buffer.from(text, 'latin1').toString();

export function isText({ contents, precision }: Output): boolean {
  return contents !== undefined && precision === undefined && !contents.includes(0);
}

export function linesOf({ name, contents }: Output, { ignore, leeway = [] }: Rules): Line[] {
  const distances = new Map<number, Map<number, number>>();
  for (const { line, piece, distance } of leeway.filter(({ output }) => output === name))
    distances.set(line, (distances.get(line) ?? new Map<number, number>()).set(piece, distance));
  return (contents ?? Buffer.alloc(0))
    .toString('latin1')
    .split('\n')
    .map((text, at) => ({ number: at + 1, text, leeway: distances.get(at + 1) }))
    .filter(({ text }) => !ignore.some((pattern) => pattern.test(decode(text))));
}

/** The offset in `a` where the lines first disagree. Padding around numbers does not count. */
function disagreement(first: Line, { text: b }: Line, rules: Rules): number | undefined {
  const { text: a, leeway } = first;
  if (a === b) return undefined;
  const [left, right] = [a.split(PRINTED_NUMBER), b.split(PRINTED_NUMBER)];
  const unpadded = (text: string): string =>
    left.length > 1 ? text.replace(/^ +| +$/g, '') : text;
  const at = left.findIndex((piece, index) => {
    const other = right[index];
    if (other === undefined) return true;
    if (index % 2 === 0) return unpadded(piece) !== unpadded(other);
    const distance = leeway?.get(index) ?? -1;
    if (distance === Infinity || printedAgree(piece, other, rules)) return false;
    return !(Math.abs(valueOf(piece) - valueOf(other)) <= distance);
  });
  if (at >= 0) return left.slice(0, at).join('').length;
  return left.length === right.length ? undefined : a.length;
}

function hunksOf(left: Line[], right: Line[], rules: Rules): Hunk[] {
  const comparator = (a: Line, b: Line): boolean => disagreement(a, b, rules) === undefined;
  const changes =
    left.length === right.length
      ? undefined
      : diffArrays(left, right, { comparator, maxEditLength: MAX_EDITS });
  const hunks: Hunk[] = [];
  if (changes) {
    changes.forEach(({ added, removed, value }, at) => {
      if (removed) hunks.push({ removed: value, added: [] });
      if (added)
        hunks.push({
          removed: (changes[at - 1]?.removed && hunks.pop()?.removed) || [],
          added: value,
        });
    });
    return hunks;
  }
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const [a, b] = [left[at], right[at]];
    if (!a || !b || !comparator(a, b)) hunks.push({ removed: a ? [a] : [], added: b ? [b] : [] });
  }
  return hunks;
}

function showHunk({ removed, added }: Hunk, rules: Rules): string[] {
  // Of a long line, show the part that differs.
  const focus = (removed[0] && added[0] && disagreement(removed[0], added[0], rules)) ?? 0;
  const show = (sign: string, lines: readonly Line[]): string[] => [
    ...lines.slice(0, MAX_HUNK_LINES).map(({ text }) => {
      const start = text.length > MAX_LINE_WIDTH ? Math.max(0, focus - MAX_LINE_WIDTH / 2) : 0;
      const end = start + MAX_LINE_WIDTH;
      const shown = decode(text.slice(start, end)).replace(/[^\t\P{Cc}]/gu, '?');
      return `${sign}${start > 0 ? '...' : ''}${shown}${end < text.length ? '...' : ''}`;
    }),
    ...(lines.length > MAX_HUNK_LINES
      ? [`${sign}... and ${lines.length - MAX_HUNK_LINES} more lines`]
      : []),
  ];
  return [
    `@@ line ${(removed[0] ?? added[0])?.number} @@`,
    ...show('-', removed),
    ...show('+', added),
  ];
}

function compareText(left: Output, right: Output, rules: Rules): string[] {
  const hunks = hunksOf(linesOf(left, rules), linesOf(right, { ...rules, leeway: [] }), rules);
  const rest =
    hunks.length > MAX_HUNKS ? [`... and ${hunks.length - MAX_HUNKS} more differences`] : [];
  return [...hunks.slice(0, MAX_HUNKS).flatMap((hunk) => showHunk(hunk, rules)), ...rest];
}

function compareRaw(
  left: Buffer,
  right: Buffer,
  precision: Precision | undefined,
  rules: Rules,
): string[] {
  if (left.length !== right.length) return [`-${left.length} bytes`, `+${right.length} bytes`];
  const width = precision ? { f32: 4, f64: 8 }[precision] : 1;
  const numbers = precision ? left.length - (left.length % width) : 0;
  const read = (it: Buffer, at: number): number =>
    width === 4 ? it.readFloatLE(at) : it.readDoubleLE(at);
  for (let at = 0; precision && at < numbers; at += width) {
    const [a, b] = [read(left, at), read(right, at)];
    if (!valuesAgree(a, b, precision, rules.tolerance))
      return [`@@ element ${at / width} @@`, `-${a}`, `+${b}`];
  }
  const at = left.findIndex((byte, index) => index >= numbers && byte !== right[index]);
  return at < 0 ? [] : [`@@ byte ${at} @@`, `-${left[at]}`, `+${right[at]}`];
}

/** The lines of a diff from the first output to the second; none if they agree. */
export function compareOutputs(first: Output, second: Output, rules: Rules): string[] {
  const [left, right] = [first.contents, second.contents];
  if (!left || !right) {
    const state = (contents: Buffer | undefined): string => (contents ? 'written' : 'not written');
    return left === right ? [] : [`-${state(left)}`, `+${state(right)}`];
  }
  if (left.equals(right)) return [];
  return isText(first) && isText(second)
    ? compareText(first, second, rules)
    : compareRaw(left, right, first.precision, rules);
}

export function checkOutputs(
  first: Run,
  second: Run,
  labels: readonly [string, string],
  rules: Rules,
): OutputCheck[] {
  const check = (name: string, lines: readonly string[]): OutputCheck => {
    const heading = [`--- ${name}, ${labels[0]}`, `+++ ${name}, ${labels[1]}`];
    return { name, diff: lines.length > 0 ? [...heading, ...lines].join('\n') : null };
  };
  return [
    check(
      'exit status',
      first.ending === second.ending ? [] : [`-${first.ending}`, `+${second.ending}`],
    ),
    ...first.outputs.map((output, at) =>
      check(output.name, compareOutputs(output, second.outputs[at] ?? output, rules)),
    ),
  ];
}
