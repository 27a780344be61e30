// Training data on disk: two CSV files, whose comment lines give the format and name the hardware.

import { join } from 'node:path';
import { InputError } from '../toolchain/system/errors.js';
import { isFile, readInput, writeWhole } from '../toolchain/system/files.js';
import { ARRAY_ATTRIBUTES, LOOP_ATTRIBUTES } from '../cost/model/attributes.js';
import type { DeviceKind } from '../cost/model/model.js';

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

function writeTable<Column extends string>(
  path: string,
  hardware: Hardware,
  columns: readonly Column[],
  rows: readonly Row<Column>[],
): void {
  const notes = Object.entries({ 'omp2cl-measurements': VERSION, ...hardware }).map(
    ([key, value]) => `# ${key}: ${value}`,
  );
  const lines = rows.map((row) => [row.program, ...columns.map((column) => row[column])].join());
  writeWhole(path, [...notes, ['program', ...columns].join(), ...lines, ''].join('\n'));
}

/** Spreadsheets add quotes and empty cells. No cell of ours holds a quote or a comma. */
function cellsOf(line: string): string[] {
  const cells = line.replaceAll('"', '').split(',');
  return cells.slice(0, cells.findLastIndex((cell) => cell.trim() !== '') + 1);
}

function hardwareIn(path: string, lines: readonly (readonly string[])[]): Hardware {
  const notes = lines.map((cells) => /^\s*#\s*([\w-]+):(.*)$/.exec(cells.join()));
  const [version, host, kind, device] = ['omp2cl-measurements', 'host', 'kind', 'device'].map(
    (key) => notes.find((note) => note?.[1] === key)?.[2]?.trim(),
  );
  if (Number(version) > VERSION)
    throw new InputError(`${path}: format ${version} is newer than this omp2cl reads`);
  if (Number(version) !== VERSION || !host || !device || (kind !== 'cpu' && kind !== 'gpu'))
    throw new InputError(`${path}: it lacks the # lines that begin omp2cl's measurements`);
  return { host, kind, device };
}

function readTable<Column extends string>(
  path: string,
  columns: readonly Column[],
): { hardware: Hardware; rows: Row<Column>[] } {
  const text = readInput(path)
    .toString()
    .replace(/^\uFEFF/, '');
  if (text.includes('\0'))
    throw new InputError(`${path}: it is saved as UTF-16 or is not text; save it as UTF-8`);
  const lines = text.split(/\r\n?|\n/).map(cellsOf);
  const hardware = hardwareIn(path, lines);
  const [heading, ...body] = lines
    .map((cells, index) => ({
      cells: cells.map((cell) => cell.trim()),
      place: `${path}:${index + 1}`,
    }))
    .filter(({ cells: [first] }) => first !== undefined && !first.startsWith('#'));
  const names = ['program', ...columns];
  if (heading?.cells.toSorted().join() !== names.toSorted().join())
    throw new InputError(
      `${heading?.place ?? path}: expected these columns, between commas: ${names.join()}`,
    );

  const rows = body.map(({ cells, place }) => {
    if (cells.length !== names.length)
      throw new InputError(`${place}: this row has ${cells.length} cells, not ${names.length}`);
    const cellOf = (name: string): string => cells[heading.cells.indexOf(name)] ?? '';
    const numberOf = (column: Column): number => {
      const value = /^\+?[\d.]+(e[-+]?\d+)?$/i.test(cellOf(column)) ? Number(cellOf(column)) : NaN;
      if (value < Infinity && (value > 0 || !column.endsWith('_seconds'))) return value;
      throw new InputError(`${place}: ${column} cannot be "${cellOf(column)}"`);
    };
    const values = Object.fromEntries(columns.map((column) => [column, numberOf(column)]));
    return { program: cellOf('program'), ...values } as Row<Column>;
  });
  return { hardware, rows };
}

export function readMeasurements(folder: string): Measurements | undefined {
  const [offload, reorder] = [join(folder, 'offload.csv'), join(folder, 'reorder.csv')];
  if (!isFile(offload)) return undefined;
  const { hardware, rows } = readTable(offload, OFFLOAD_COLUMNS);
  return {
    hardware,
    offload: rows,
    reorder: isFile(reorder) ? readTable(reorder, REORDER_COLUMNS).rows : [],
  };
}

export function writeMeasurements(
  folder: string,
  { hardware, offload, reorder }: Measurements,
): void {
  writeTable(join(folder, 'offload.csv'), hardware, OFFLOAD_COLUMNS, offload);
  writeTable(join(folder, 'reorder.csv'), hardware, REORDER_COLUMNS, reorder);
}
