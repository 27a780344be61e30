// What a translated program says of its run in the file that OMP2CL_RECORD names: one line of JSON
// for each process, added up here.
import { readFileSync } from 'node:fs';
import { InputError } from './system/errors.js';
import { isFile } from './system/files.js';

/** The first element that a loop wrote differently on the two paths. */
export interface Difference {
  readonly array: string;
  /** As in C, such as `[3][4].x`; empty for a scalar. */
  readonly index: string;
  readonly host: string;
  readonly device: string;
  /** How many elements differed. */
  readonly count: number;
  /** 1 for the earliest difference of the run. */
  readonly order?: number;
}

const COUNTERS = [
  'deviceRuns',
  'hostRuns',
  'nativeRuns', // counted among hostRuns
  'fallbacks',
  'launches',
  'compared',
  'deviceSeconds',
  'hostSeconds',
  'buildSeconds',
  'bytesToDevice',
  'bytesToHost',
  'nativeSeconds', // counted among hostSeconds
  'seconds',
  'serialSecondsBefore',
] as const;

const RUN_TIMES = [
  'seconds',
  'serialSeconds',
  'serialSecondsFirst',
  'serialSecondsLast',
  'startUpSeconds',
] as const;

interface Place {
  readonly file: string;
  readonly line: number;
}

export interface VariantRecord {
  readonly name: string;
  readonly runs: number;
}

/** Copies of one loop's data that have one cause, which is often a host line. */
export interface CopyRecord {
  readonly to: 'device' | 'host';
  readonly cause: string;
  readonly count: number;
  readonly bytes: number;
  readonly seconds: number;
}

/** A parallel construct that was not translated. */
export interface ConstructRecord extends Place {
  readonly directive: string;
  /** Null if it only holds other constructs. */
  readonly reason: string | null;
  readonly runs: number;
  readonly seconds: number;
  readonly serialSecondsBefore: number;
}

/** Loops that ran as one. Their own records hold equal shares of this time. */
export interface FusedRecord {
  readonly parts: readonly Place[];
  readonly seconds: number;
}

export interface LoopRecord extends Readonly<Record<(typeof COUNTERS)[number], number>> {
  readonly id: string;
  readonly file: string;
  readonly line: number;
  readonly variant: string | null;
  readonly variants: readonly VariantRecord[];
  readonly copies: readonly CopyRecord[];
  /** Why it last went to the device, or did not. */
  readonly decision?: string | null;
  /** Why it last fell back to OpenMP. */
  readonly reason: string | null;
  /** Why its native kernels last could not run. */
  readonly nativeReason?: string | null;
  readonly difference: Difference | null;
  /** Names, with commas between, of values that differed and rightly may. Older programs lack these. */
  readonly unordered?: string | null;
  readonly unread?: string | null;
  /** Whether it adds floating-point values in an order of its own. */
  readonly reorders?: boolean;
}

/** Its times are zero for a program from before they were recorded. */
export interface RunRecord extends Readonly<Record<(typeof RUN_TIMES)[number], number>> {
  readonly processes: number;
  readonly threads: number;
  readonly device: string | null;
  /** Why no device could be used. */
  readonly problem: string | null;
  readonly loops: readonly LoopRecord[];
  readonly constructs: readonly ConstructRecord[];
  readonly fused: readonly FusedRecord[];
}

const VERSION = 1;

const zeros = (names: readonly string[]): Record<string, number> =>
  Object.fromEntries(names.map((name) => [name, 0]));

function parseLine(line: string): RunRecord[] {
  let record;
  try {
    record = JSON.parse(line) as RunRecord & { readonly version: number };
  } catch {
    // The process was ended while it wrote.
    return [];
  }
  if (record.version === VERSION) {
    // Older programs lack some fields.
    const complete = (loop: Partial<LoopRecord>): LoopRecord =>
      ({ ...zeros(COUNTERS), variants: [], copies: [], ...loop }) as LoopRecord;
    const defaults = { ...zeros(RUN_TIMES), threads: 0, constructs: [], fused: [] };
    return [{ ...defaults, ...record, loops: record.loops.map(complete) }];
  }
  throw new InputError('the program was built by another version of omp2cl; build it again');
}

const adding =
  <Name extends string>(...names: readonly Name[]) =>
  <Item extends Record<Name, number>>(first: Item, second: Item): Item => ({
    ...first,
    ...Object.fromEntries(names.map((name) => [name, first[name] + second[name]])),
  });

/** One item for each key. */
function merged<Item>(
  items: readonly Item[],
  keyOf: (item: Item) => string,
  add: (first: Item, second: Item) => Item,
): Item[] {
  const byKey = new Map<string, Item>();
  for (const item of items) {
    const earlier = byKey.get(keyOf(item));
    byKey.set(keyOf(item), earlier ? add(earlier, item) : item);
  }
  return [...byKey.values()];
}

const placeOf = ({ file, line }: Place): string => `${file}:${line}`;

function addUp(first: LoopRecord, second: LoopRecord): LoopRecord {
  return {
    ...adding(...COUNTERS)(first, second),
    variants: merged([...first.variants, ...second.variants], (it) => it.name, adding('runs')),
    copies: merged(
      [...first.copies, ...second.copies],
      ({ to, cause }) => `${to} ${cause}`,
      adding('count', 'bytes', 'seconds'),
    ),
    decision: first.decision ?? second.decision ?? null,
    variant: first.variant ?? second.variant,
    reason: first.reason ?? second.reason,
    nativeReason: first.nativeReason ?? second.nativeReason ?? null,
    difference: first.difference ?? second.difference,
    unordered: first.unordered ?? second.unordered ?? null,
    unread: first.unread ?? second.unread ?? null,
  };
}

/** Undefined if the program reached no parallel construct, or did not end through `exit`. */
export function readWholeRecord(path: string): RunRecord | undefined {
  const all = isFile(path) ? readFileSync(path, 'utf8').split('\n').flatMap(parseLine) : [];
  if (all.length === 0) return undefined;
  return {
    ...all.reduce(adding(...RUN_TIMES)),
    processes: all.length,
    device: all.find((it) => it.device)?.device ?? null,
    problem: all.find((it) => it.problem)?.problem ?? null,
    loops: merged(
      all.flatMap((it) => it.loops),
      (it) => `${it.id} ${placeOf(it)}`,
      addUp,
    ),
    constructs: merged(
      all.flatMap((it) => it.constructs),
      placeOf,
      adding('runs', 'seconds', 'serialSecondsBefore'),
    ),
    fused: merged(
      all.flatMap((it) => it.fused),
      ({ parts }) => parts.map(placeOf).join(),
      adding('seconds'),
    ),
  };
}

/** Undefined too if it reached no translated loop. */
export const ofTranslatedLoops = (record: RunRecord | undefined): RunRecord | undefined =>
  record?.loops.length ? record : undefined;

export const readRecord = (path: string): RunRecord | undefined =>
  ofTranslatedLoops(readWholeRecord(path));
