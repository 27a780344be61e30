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
] as const;

export interface LoopRecord extends Readonly<Record<(typeof COUNTERS)[number], number>> {
  readonly id: string;
  readonly file: string;
  readonly line: number;
  readonly variant: string | null;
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

export interface RunRecord {
  readonly device: string | null;
  /** Why no device could be used. */
  readonly problem: string | null;
  readonly loops: readonly LoopRecord[];
}

const VERSION = 1;

function parseLine(line: string): RunRecord[] {
  let record;
  try {
    record = JSON.parse(line) as RunRecord & { readonly version: number };
  } catch {
    // The process was ended while it wrote.
    return [];
  }
  if (record.version === VERSION) {
    // Older programs have no native kernels to count.
    const complete = (loop: Partial<LoopRecord>): LoopRecord =>
      ({ nativeRuns: 0, ...loop }) as LoopRecord;
    return [{ ...record, loops: record.loops.map(complete) }];
  }
  throw new InputError('the program was built by another version of omp2cl; build it again');
}

function addUp(first: LoopRecord, second: LoopRecord): LoopRecord {
  return {
    ...first,
    ...Object.fromEntries(COUNTERS.map((name) => [name, first[name] + second[name]])),
    variant: first.variant ?? second.variant,
    reason: first.reason ?? second.reason,
    nativeReason: first.nativeReason ?? second.nativeReason ?? null,
    difference: first.difference ?? second.difference,
    unordered: first.unordered ?? second.unordered ?? null,
    unread: first.unread ?? second.unread ?? null,
  };
}

/** Undefined if the program reached no translated loop, or did not end through `exit`. */
export function readRecord(path: string): RunRecord | undefined {
  const processes = isFile(path) ? readFileSync(path, 'utf8').split('\n').flatMap(parseLine) : [];
  if (processes.length === 0) return undefined;
  const loops = new Map<string, LoopRecord>();
  for (const loop of processes.flatMap((it) => it.loops)) {
    const key = `${loop.id} ${loop.file}:${loop.line}`;
    const earlier = loops.get(key);
    loops.set(key, earlier ? addUp(earlier, loop) : loop);
  }
  return {
    device: processes.find((it) => it.device)?.device ?? null,
    problem: processes.find((it) => it.problem)?.problem ?? null,
    loops: [...loops.values()],
  };
}
