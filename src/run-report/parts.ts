// Joins what translation says of each construct with its time in the two runs.
import type { ExplainedFile } from '../explain/explained.js';
import type { LoopReport } from '../report.js';
import type { LoopRecord, RunRecord } from '../toolchain/record.js';
import { decisionFor, placeKey } from './decisions.js';
import type { MeasuredPath, Measurement } from './measure.js';
import type { Excerpt, SourceLines } from './sources.js';

/**
 * How most of a construct's executions ran on the automatic path. `original` is a translated loop that
 * OpenMP ran, and `enclosing` a region that only holds other constructs.
 */
export type RanAs = 'device' | 'native' | 'original' | 'untranslated' | 'enclosing' | 'unreached';

export interface Times {
  /** Seconds in the original run. */
  readonly before: number;
  /** Seconds on the automatic path. */
  readonly after: number;
}

export interface ConstructPart extends Times {
  readonly file: string;
  readonly line: number;
  /** These two are unknown if its source could not be found. */
  readonly function: string | undefined;
  readonly directive: string | undefined;
  readonly ranAs: RanAs;
  readonly runs: number;
  /** Sentences on where it ran and why. Backquotes mark code. */
  readonly decision: readonly string[];
  /** Why it is not translated. */
  readonly reason: string | undefined;
  readonly serialSecondsBefore: number;
  readonly report: LoopReport | undefined;
  readonly record: LoopRecord | undefined;
  readonly excerpt: Excerpt | undefined;
}

export const ranAsKernel = ({ ranAs }: ConstructPart): boolean =>
  ranAs === 'device' || ranAs === 'native';

export interface Parts {
  /** By the longer of their two times. */
  readonly constructs: readonly ConstructPart[];
  /** With the start and the end of the process. */
  readonly serial: Times & { readonly first: number; readonly last: number };
  readonly startUp: Times;
  readonly whole: Times;
}

/** The records of processes that ran side by side add up to more than the time that passed. */
export const scaleOf = ({ typical }: MeasuredPath): number =>
  Math.min(1, typical.seconds / typical.wholeRecord.seconds);

function secondsByPlace(path: MeasuredPath): Map<string, number> {
  const { loops, constructs } = path.typical.wholeRecord;
  const seconds = new Map<string, number>();
  for (const each of [...loops, ...constructs])
    seconds.set(placeKey(each), (seconds.get(placeKey(each)) ?? 0) + each.seconds * scaleOf(path));
  return seconds;
}

/** Loops that ran as one share that time as they did in the original, in place of equally. */
function divideFusedTime(
  after: Map<string, number>,
  before: ReadonlyMap<string, number>,
  path: MeasuredPath,
): void {
  for (const { parts, seconds } of path.typical.wholeRecord.fused) {
    const keys = parts.map(placeKey);
    const total = keys.reduce((sum, key) => sum + (before.get(key) ?? 0), 0);
    for (const key of total > 0 ? keys : []) {
      const change = (before.get(key) ?? 0) / total - 1 / keys.length;
      after.set(key, Math.max(0, (after.get(key) ?? 0) + change * seconds * scaleOf(path)));
    }
  }
}

function ranAsOf({
  deviceRuns,
  hostRuns,
  nativeRuns,
  hostSeconds,
  nativeSeconds,
}: LoopRecord): RanAs {
  if (deviceRuns > 0 && deviceRuns >= hostRuns) return 'device';
  const isMostlyNative = 2 * nativeRuns > hostRuns || 2 * nativeSeconds > hostSeconds;
  return nativeRuns > 0 && isMostlyNative ? 'native' : 'original';
}

const byPlace = <Item extends { file: string; line: number }>(
  items: readonly Item[],
): Map<string, Item> => new Map(items.map((item) => [placeKey(item), item]));

function constructParts(
  files: readonly ExplainedFile[],
  sources: SourceLines,
  { original, automatic, mode }: Measurement,
): ConstructPart[] {
  const run: RunRecord = automatic.typical.wholeRecord;
  const [before, after] = [secondsByPlace(original), secondsByPlace(automatic)];
  divideFusedTime(after, before, automatic);
  const reports = byPlace(files.flatMap(({ loops, regions }) => [...loops, ...regions]));
  const extents = byPlace(files.flatMap((file) => file.extents));
  const [loops, others] = [byPlace(run.loops), byPlace(run.constructs)];
  const earlier = original.typical.wholeRecord;
  const othersBefore = byPlace(earlier.constructs);
  const places = byPlace([
    ...reports.values(),
    ...[run, earlier].flatMap((each) => [...each.loops, ...each.constructs]),
  ]);
  return [...places].map(([key, { file, line }]) => {
    const [report, extent, record] = [reports.get(key), extents.get(key), loops.get(key)];
    // A kernel may take the place of the region around its loop too.
    const other = others.get(key) ?? othersBefore.get(key);
    const reason = report?.translated === false ? report.reason : (other?.reason ?? undefined);
    const untranslated = reason === undefined ? 'enclosing' : 'untranslated';
    const ranAs = record ? ranAsOf(record) : other ? untranslated : 'unreached';
    return {
      file,
      line,
      function: extent?.function,
      directive: extent?.directive ?? other?.directive,
      before: before.get(key) ?? 0,
      after: after.get(key) ?? 0,
      ranAs,
      runs: record ? record.hostRuns + record.deviceRuns : (others.get(key)?.runs ?? 0),
      decision: record ? decisionFor(report, record, run, mode) : [],
      reason,
      serialSecondsBefore:
        ((record ?? others.get(key))?.serialSecondsBefore ?? 0) * scaleOf(automatic),
      report,
      record,
      excerpt: extent && sources.excerptOf(extent),
    };
  });
}

export function partsOf(
  files: readonly ExplainedFile[],
  sources: SourceLines,
  measurement: Measurement,
): Parts {
  const both = (secondsOf: (record: RunRecord, path: MeasuredPath) => number): Times => ({
    before: secondsOf(measurement.original.typical.wholeRecord, measurement.original),
    after: secondsOf(measurement.automatic.typical.wholeRecord, measurement.automatic),
  });
  const longer = ({ before, after }: Times): number => Math.max(before, after);
  return {
    constructs: constructParts(files, sources, measurement).sort((a, b) => longer(b) - longer(a)),
    serial: {
      ...both(
        ({ seconds, serialSeconds }, path) =>
          path.typical.seconds - (seconds - serialSeconds) * scaleOf(path),
      ),
      first: both((record, path) => record.serialSecondsFirst * scaleOf(path)).after,
      last: both((record, path) => record.serialSecondsLast * scaleOf(path)).after,
    },
    startUp: both((record, path) => record.startUpSeconds * scaleOf(path)),
    whole: both((_, { typical }) => typical.seconds),
  };
}
