// Compares what two runs wrote to one stream or file, and shows how it differs.
import { diffArrays } from 'diff';
import {
  PRINTED_NUMBER,
  printedAgree,
  valuesAgree,
  type Precision,
  type NumberRules,
} from './numbers.js';

export interface Rules extends NumberRules {
  /** Lines that match are left out on both sides. */
  readonly ignore: readonly RegExp[];
}

export interface Output {
  readonly name: string;
  /** Undefined for a file that the run did not write. */
  readonly contents: Buffer | undefined;
  /** Set when the contents are raw numbers. */
  readonly precision?: Precision | undefined;
}

interface Line {
  readonly number: number;
  /** One character for each byte. */
  readonly text: string;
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

const decode = (text: string): string => Buffer.from(text, 'latin1').toString();

function linesOf(contents: Buffer, { ignore }: Rules): Line[] {
  return contents
    .toString('latin1')
    .split('\n')
    .map((text, at) => ({ number: at + 1, text }))
    .filter(({ text }) => !ignore.some((pattern) => pattern.test(decode(text))));
}

/** The offset in `a` where the lines first disagree. Padding around numbers does not count. */
function disagreement(a: string, b: string, rules: Rules): number | undefined {
  if (a === b) return undefined;
  const [left, right] = [a.split(PRINTED_NUMBER), b.split(PRINTED_NUMBER)];
  const unpadded = (text: string): string =>
    left.length > 1 ? text.replace(/^ +| +$/g, '') : text;
  const at = left.findIndex((piece, index) => {
    const other = right[index];
    if (other === undefined) return true;
    return index % 2 ? !printedAgree(piece, other, rules) : unpadded(piece) !== unpadded(other);
  });
  if (at >= 0) return left.slice(0, at).join('').length;
  return left.length === right.length ? undefined : a.length;
}

function hunksOf(left: Line[], right: Line[], rules: Rules): Hunk[] {
  const comparator = (a: Line, b: Line): boolean =>
    disagreement(a.text, b.text, rules) === undefined;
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
  const focus = disagreement(removed[0]?.text ?? '', added[0]?.text ?? '', rules) ?? 0;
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

function compareText(left: Buffer, right: Buffer, rules: Rules): string[] {
  const hunks = hunksOf(linesOf(left, rules), linesOf(right, rules), rules);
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
export function compareOutputs(
  { contents: left, precision }: Output,
  { contents: right }: Output,
  rules: Rules,
): string[] {
  if (!left || !right) {
    const state = (contents: Buffer | undefined): string => (contents ? 'written' : 'not written');
    return left === right ? [] : [`-${state(left)}`, `+${state(right)}`];
  }
  if (left.equals(right)) return [];
  const raw = precision !== undefined || left.includes(0) || right.includes(0);
  return raw ? compareRaw(left, right, precision, rules) : compareText(left, right, rules);
}
