// Training data on disk: two CSV files, whose comment lines give the format and name the hardware.

import { join } from 'node:path';
import { InputError } from '../toolchain/errors.js';
import { isFile, readInput, writeWhole } from '../toolchain/files.js';
import { ARRAY_ATTRIBUTES, LOOP_ATTRIBUTES } from './attributes.js';
import type { DeviceKind } from './model.js';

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

const VERSION = 1;

function writeTable<Column extends string>(path: string, hardware: Hardware, columns: readonly Column[], rows: readonly Row<Column>[]): void {
  const notes = Object.entries({ 'omp2cl-measurements': VERSION, ...hardware }).map(([key, value]) => `# ${key}: ${value}`);
  const lines = rows.map((row) => [row.program, ...columns.map((column) => row[column])].join());
  writeWhole(path, [...notes, ['program', ...columns].join(), ...lines, ''].join('\n'));
}

function readTable<Column extends string>(path: string, columns: readonly Column[]): { hardware: Hardware; rows: Row<Column>[] } {
  const lines = readInput(path).toString().replace(/^\uFEFF/, '').split(/\r?\n/);
  const note = (key: string): string | undefined => lines.find((line) => line.startsWith(`# ${key}: `))?.slice(key.length + 4);
  const [version, host, kind, device] = ['omp2cl-measurements', 'host', 'kind', 'device'].map(note);
  if (Number(version) > VERSION) throw new InputError(`${path}: format ${version} is newer than this omp2cl reads`);
  const heading = lines.indexOf(['program', ...columns].join());
  if (!version || !host || !device || (kind !== 'cpu' && kind !== 'gpu') || heading < 0) {
    throw new InputError(`${path}: not a file of omp2cl's measurements`);
  }
  const rows = lines.flatMap((line, index) => {
    if (index <= heading || line.trim() === '') return [];
    const [program, ...cells] = line.split(',');
    const values = cells.map((cell) => (cell.trim() === '' ? NaN : Number(cell)));
    const isSound = (value: number, at: number): boolean => value < Infinity && (columns[at]?.endsWith('_seconds') ? value > 0 : value >= 0);
    if (values.length !== columns.length || !values.every(isSound)) throw new InputError(`${path}:${index + 1}: this row is damaged`);
    return { program, ...Object.fromEntries(columns.map((column, at) => [column, values[at]])) } as Row<Column>;
  });
  return { hardware: { host, kind, device }, rows };
}

export function readMeasurements(folder: string): Measurements | undefined {
  const [offload, reorder] = [join(folder, 'offload.csv'), join(folder, 'reorder.csv')];
  if (!isFile(offload)) return undefined;
  const { hardware, rows } = readTable(offload, OFFLOAD_COLUMNS);
  return { hardware, offload: rows, reorder: isFile(reorder) ? readTable(reorder, REORDER_COLUMNS).rows : [] };
}

export function writeMeasurements(folder: string, { hardware, offload, reorder }: Measurements): void {
  writeTable(join(folder, 'offload.csv'), hardware, OFFLOAD_COLUMNS, offload);
  writeTable(join(folder, 'reorder.csv'), hardware, REORDER_COLUMNS, reorder);
}
