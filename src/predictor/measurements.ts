// Training data on disk: two CSV files, whose comment lines give the format and name the hardware.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, warn } from '../toolchain/system/errors.js';
import { isFile, readInput, writeWhole } from '../toolchain/system/files.js';
import { ARRAY_ATTRIBUTES, LOOP_ATTRIBUTES } from '../cost/model/attributes.js';
import type { DeviceKind } from '../cost/model/model.js';
import {
  columnName,
  decimalMarkOf,
  numberIn,
  readSheet,
  type Sheet,
  type SheetRow,
} from './spreadsheet.js';

export interface Hardware {
  readonly host: string;
  readonly kind: DeviceKind;
  readonly device: string;
}

const OFFLOAD_COLUMNS = ['line', 'openmp_seconds', 'device_seconds', ...LOOP_ATTRIBUTES] as const;
const REORDER_COLUMNS = ['plain_seconds', 'reordered_seconds', ...ARRAY_ATTRIBUTES] as const;

/** `program` names what was run, and changes when its source or its flags do. */
type Row<Column extends string> = { readonly program: string } & Readonly<Record<Column, number>>;

/** One loop at one size. The times are for one execution, without start-up, building and copies. */
export type OffloadRow = Row<(typeof OFFLOAD_COLUMNS)[number]>;
/** One walk over an array, as it lies and with a transpose before and after. */
export type ReorderRow = Row<(typeof REORDER_COLUMNS)[number]>;

export interface Measurements {
  readonly hardware: Hardware;
  readonly offload: readonly OffloadRow[];
  readonly reorder: readonly ReorderRow[];
}

/** A program's name without the hash of its source and flags. */
export const labelOf = (program: string): string => program.split('@')[0] ?? program;

const VERSION = 1;

function tableText<Column extends string>(
  hardware: Hardware,
  columns: readonly Column[],
  rows: readonly Row<Column>[],
): string {
  const notes = Object.entries({ 'omp2cl-measurements': VERSION, ...hardware }).map(
    ([key, value]) => `# ${key}: ${value}`,
  );
  const cell = (text: string): string =>
    /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  const lines = rows.map((row) =>
    [cell(row.program), ...columns.map((column) => row[column])].join(),
  );
  return [...notes, ['program', ...columns].join(), ...lines, ''].join('\n');
}

/** What the user added to a file, such as a column of remarks, has no place in ours. */
function keepIfEdited(path: string, columns: readonly string[]): void {
  if (!isFile(path)) return;
  const [saved, { hardware, rows }] = [readInput(path), readTable(path, columns)];
  if (saved.toString() === tableText(hardware, columns, rows)) return;
  let copy = path.replace(/\.csv$/, '.edited.csv');
  for (let count = 2; existsSync(copy); count++)
    copy = path.replace(/\.csv$/, `.edited-${count}.csv`);
  writeWhole(copy, saved);
  warn(`${path} is written again in omp2cl's own form; yours is kept as ${copy}`);
}

function writeTable<Column extends string>(
  path: string,
  hardware: Hardware,
  columns: readonly Column[],
  rows: readonly Row<Column>[],
): void {
  keepIfEdited(path, columns);
  writeWhole(path, tableText(hardware, columns, rows));
}

/** A spreadsheet has cut the line into cells at its commas, and may have trimmed them. */
function noteIn({ cells }: SheetRow, separator: string): string {
  const used = cells.slice(0, cells.findLastIndex((cell) => cell.trim()) + 1);
  return separator === ',' ? used.join() : used.map((cell) => cell.trim()).join(', ');
}

function hardwareIn(path: string, { rows, separator }: Sheet): Hardware {
  const notes = rows.map((row) => /^[\s,]*#\s*([\w-]+):(.*)$/.exec(noteIn(row, separator)));
  const [version, host, kind, device] = ['omp2cl-measurements', 'host', 'kind', 'device'].map(
    (key) => notes.find((note) => note?.[1]?.toLowerCase() === key)?.[2]?.trim(),
  );
  const known = (['cpu', 'gpu'] as const).find((each) => each === kind?.toLowerCase());
  if (Number(version) > VERSION)
    throw new InputError(`${path}: format ${version} is newer than this omp2cl reads`);
  if (Number(version) !== VERSION || !host || !device || !known)
    throw new InputError(`${path}: it lacks the # lines that begin omp2cl's measurements`);
  return { host, kind: known, device };
}

interface Named {
  readonly place: string;
  readonly cellOf: (column: string) => string;
}

/** The rows below the heading. Titles above it, further columns and repeats of it are passed over. */
function namedRows(path: string, { rows }: Sheet, names: readonly string[]): Named[] {
  // A column of row numbers may be headed `#`.
  const lines = rows.filter(({ cells }) => !/^\s*#./.test(cells.find((it) => it.trim()) ?? ''));
  const isHeading = ({ cells }: SheetRow): boolean =>
    cells.filter((cell) => names.includes(columnName(cell))).length > 1;
  const heading = lines.find(isHeading);
  const found = heading?.cells.map(columnName) ?? [];
  const missing = names.filter((name) => !found.includes(name));
  if (!heading || missing.length > 0)
    throw new InputError(`${heading?.place ?? path}: these columns are missing: ${missing.join()}`);
  const twice = names.find((name) => found.indexOf(name) !== found.lastIndexOf(name));
  if (twice) throw new InputError(`${heading.place}: two columns are called ${twice}`);

  const needed = Math.max(...names.map((name) => found.indexOf(name))) + 1;
  const body = lines.slice(lines.indexOf(heading)).filter((row) => !isHeading(row));
  return body.map(({ cells, place }) => {
    const cellOf = (column: string): string => cells[found.indexOf(column)]?.trim() ?? '';
    const used = cells.findLastIndex((cell) => cell.trim()) + 1;
    if (used > found.length || (cells.length < needed && isMeasured(cellOf('program'))))
      throw new InputError(`${place}: this row has ${used} cells, not ${found.length}`);
    return { place, cellOf };
  });
}

/** Whether it has the form of the names that `train` gives. */
const isMeasured = (program: string): boolean => /@[\da-f]{6}$/i.test(program);

const SUMMARY =
  /(^|\s)((sub|grand)?-?totals?|sums?|average|mean|median|count|result|summe|gesamt\w*|ergebnis|totale|totaal|somme|suma)\b/i;

/** By its label, or in any language by a time that is the sum of all those above it. */
function isSummary(
  program: string,
  seconds: number | undefined,
  above: readonly number[],
): boolean {
  if (isMeasured(program)) return false;
  const total = above.reduce((sum, each) => sum + each, 0);
  const isSum = above.length > 1 && seconds !== undefined && Math.abs(seconds / total - 1) < 1e-3;
  return isSum || SUMMARY.test(program);
}

interface Table<Column extends string> {
  readonly hardware: Hardware;
  readonly rows: Row<Column>[];
  /** The places of rows that hold no measurement. */
  readonly leftOut: string[];
}

function readTable<Column extends string>(path: string, columns: readonly Column[]): Table<Column> {
  const names = ['program', ...columns];
  const sheet = readSheet(path, names);
  const table: Table<Column> = { hardware: hardwareIn(path, sheet), rows: [], leftOut: [] };
  const body = namedRows(path, sheet, names);
  const mark = decimalMarkOf(body.flatMap(({ cellOf }) => columns.map(cellOf)));
  const time = columns.find((column) => column.endsWith('_seconds')) ?? '';
  const times: number[] = [];
  for (const { place, cellOf } of body) {
    const [program, seconds] = [cellOf('program'), numberIn(cellOf(time), mark ?? '.')];
    const isRemark = !isMeasured(program) && !columns.some((it) => /^[\d.,]/.test(cellOf(it)));
    if (isRemark || isSummary(program, seconds, times)) {
      table.leftOut.push(place);
      continue;
    }
    if (!program) throw new InputError(`${place}: this row names no program`);
    const numberOf = (column: Column): number => {
      const cell = cellOf(column);
      const value = numberIn(cell, mark ?? '.') ?? NaN;
      const isOpen = !mark && (cell.includes(',') || sheet.separator !== ',');
      if (isOpen && value >= 0 && value !== numberIn(cell, ','))
        throw new InputError(
          `${place}: ${column} is "${cell}", which reads two ways; save numbers with no thousands separator`,
        );
      if (value < Infinity && (value > 0 || !column.endsWith('_seconds'))) return value;
      throw new InputError(`${place}: ${column} cannot be "${cell}"`);
    };
    const values = Object.fromEntries(columns.map((column) => [column, numberOf(column)]));
    table.rows.push({ program, ...values } as Row<Column>);
    times.push(seconds ?? 0);
  }
  return table;
}

function readAndTell<Column extends string>(
  path: string,
  columns: readonly Column[],
): Table<Column> {
  const table = readTable(path, columns);
  for (const place of table.leftOut)
    warn(`${place}: this row is a total or a remark, and is left out`);
  return table;
}

export function readMeasurements(folder: string): Measurements | undefined {
  const [offload, reorder] = [join(folder, 'offload.csv'), join(folder, 'reorder.csv')];
  if (!isFile(offload)) return undefined;
  const { hardware, rows } = readAndTell(offload, OFFLOAD_COLUMNS);
  return {
    hardware,
    offload: rows,
    reorder: isFile(reorder) ? readAndTell(reorder, REORDER_COLUMNS).rows : [],
  };
}

export function writeMeasurements(
  folder: string,
  { hardware, offload, reorder }: Measurements,
): void {
  writeTable(join(folder, 'offload.csv'), hardware, OFFLOAD_COLUMNS, offload);
  writeTable(join(folder, 'reorder.csv'), hardware, REORDER_COLUMNS, reorder);
}
