// Reads a table of text as spreadsheets save it: in any of their encodings, with any of their
// separators, and with numbers as the user's locale writes them.

import { CsvError, parse } from 'csv-parse/sync';
import { InputError } from '../toolchain/system/errors.js';
import { readInput } from '../toolchain/system/files.js';

export interface SheetRow {
  /** The file and the line, for messages. */
  readonly place: string;
  readonly cells: readonly string[];
}

export interface Sheet {
  readonly separator: string;
  /** Those that hold anything. */
  readonly rows: readonly SheetRow[];
}

const SEPARATORS = [',', ';', '\t', '|'];

function encodingOf(bytes: Buffer): string {
  const start = bytes.subarray(0, 4).toString('hex');
  if (/^(fffe|..00..00)/.test(start)) return 'utf-16le';
  return /^(feff|00..00..)/.test(start) ? 'utf-16be' : 'utf-8';
}

function readText(path: string): string {
  const bytes = readInput(path);
  let text: string;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder('windows-1252').decode(bytes);
  }
  if (text.includes('\0')) throw new InputError(`${path}: it is not text; save it as CSV`);
  // DOS ends a file with Ctrl-Z.
  return text.replace(/\r\n?/g, '\n').replace(/\cZ$/, '');
}

/** A column's name, whatever its letter case and the spaces in it. */
export const columnName = (cell: string): string =>
  cell
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');

/** The separator under which some line holds the most of these columns. */
function separatorOf(text: string, columns: readonly string[]): string {
  const lines = text.split('\n');
  const score = (separator: string): number =>
    lines.reduce((best, line) => {
      const names = line.replaceAll('"', '').split(separator).map(columnName);
      return Math.max(best, columns.filter((column) => names.includes(column)).length);
    }, 0);
  const scores = SEPARATORS.map(score);
  return SEPARATORS[scores.indexOf(Math.max(...scores))] ?? ',';
}

/** `columns` are those that the heading is expected to have. */
export function readSheet(path: string, columns: readonly string[]): Sheet {
  const text = readText(path);
  const separator = separatorOf(text, columns);
  const rows: SheetRow[] = [];
  try {
    parse(text, {
      delimiter: separator,
      relax_column_count: true,
      relax_quotes: true,
      on_record(cells: string[], { lines }) {
        if (cells.some((cell) => cell.trim())) rows.push({ place: `${path}:${lines}`, cells });
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const after = rows.at(-1)?.place ?? path;
    throw new InputError(`${after}: a quote after this is never closed`);
  }
  return { separator, rows };
}

export type DecimalMark = '.' | ',';

/** Digits in groups of three, or of two before the last as in India, and then a fraction. */
const numberPattern = (mark: string, grouping: string): RegExp =>
  new RegExp(
    String.raw`^\+?([1-9]\d{0,2}(?:[${grouping}'’\s]\d{2,3})*[${grouping}'’\s]\d{3}|\d+|(?=[${mark}]\d))` +
      String.raw`(?:[${mark}](\d*))?(e[-+]?\d+)?\s*(%?)$`,
    'i',
  );
const NUMBERS = { '.': numberPattern('.', ','), ',': numberPattern(',', '.') };

/** Undefined for anything but a number that is not negative. */
export function numberIn(cell: string, mark: DecimalMark): number | undefined {
  const [, whole, fraction = '', exponent = 'e0', percent] = NUMBERS[mark].exec(cell.trim()) ?? [];
  if (whole === undefined) return undefined;
  const power = Number(exponent.slice(1)) - (percent ? 2 : 0);
  return Number(`0${whole.replace(/\D/g, '')}.${fraction}e${power}`);
}

/**
 * "1,234" may be either of two numbers, so the mark is the one that more cells can only be read with.
 * Undefined if no cell tells.
 */
export function decimalMarkOf(cells: readonly string[]): DecimalMark | undefined {
  const onlyWith = (mark: DecimalMark, other: DecimalMark): number =>
    cells.filter((it) => numberIn(it, mark) !== undefined && numberIn(it, other) === undefined)
      .length;
  const [points, commas] = [onlyWith('.', ','), onlyWith(',', '.')];
  return commas > points ? ',' : points > 0 ? '.' : undefined;
}
