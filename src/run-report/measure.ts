// Runs a program in turn as the original and on the automatic path.
import { Runner, type Run, type Surroundings } from '../compare/runner.js';
import type { Executable } from '../toolchain/program.js';
import type { RunRecord } from '../toolchain/record.js';
import { InputError } from '../toolchain/system/errors.js';

export interface MeasureOptions extends Surroundings {
  /** Of each path. By default up to five, as many as take about 20 seconds in all. */
  readonly runs?: number | undefined;
  /** Told of each run as it ends. */
  readonly progress?: ((path: PathName, seconds: number) => void) | undefined;
}

export type PathName = 'original' | 'automatic';

export interface MeasuredPath {
  /** Of the runs that the speed-up is taken from, in their order. */
  readonly times: readonly number[];
  /** The median run of those that were recorded. */
  readonly typical: Run & { readonly wholeRecord: RunRecord };
}

export interface Measurement extends Readonly<Record<PathName, MeasuredPath>> {
  /** The value of OMP2CL_OFFLOAD on the automatic path. */
  readonly mode: string;
  /** Timers would have slowed this program, so `times` are from further runs without them. */
  readonly isTimedApart: boolean;
}

const MOST_RUNS = 5;
const BUDGET_SECONDS = 20;
const TIMER_SECONDS = 3e-7;
const TOLERATED_OVERHEAD = 0.02;
const LINES_OF_STDERR = 5;

/** The lower middle one, so that it is a run that happened. */
export function medianOf<Item>(items: readonly Item[], sizeOf: (item: Item) => number): Item {
  return items.toSorted((a, b) => sizeOf(a) - sizeOf(b))[(items.length - 1) >> 1] as Item;
}

function recorded(run: Run, path: PathName, program: string): MeasuredPath['typical'] {
  const { wholeRecord, ending, stderr } = run;
  if (wholeRecord?.seconds) return { ...run, wholeRecord };
  if (wholeRecord)
    throw new InputError(`${program} was built by an earlier omp2cl; build it again`);
  if (ending === 'status 0') {
    throw new InputError(
      `${program} recorded nothing: it reached no parallel construct that \`omp2cl cc -fopenmp\` compiled, or it ended through _exit`,
    );
  }
  const words = stderr.toString().trimEnd().split('\n').slice(-LINES_OF_STDERR).join('\n');
  throw new InputError(
    `the ${path} run of ${program} ended with ${ending}${words && `:\n${words}`}`,
  );
}

/** A generous estimate of what timing its executions added to a run. */
export function timerSecondsIn({ loops, constructs }: RunRecord): number {
  const counts = [
    ...loops.map((it) => it.hostRuns + it.deviceRuns),
    ...constructs.map((it) => it.runs),
  ];
  return counts.reduce((a, b) => a + b, 0) * TIMER_SECONDS;
}

export async function measure(
  command: Executable['command'],
  options: MeasureOptions,
): Promise<Measurement> {
  const runner = new Runner(command, options);
  const given = process.env.OMP2CL_OFFLOAD ?? '';
  const mode = ['always', 'mandatory', 'native'].includes(given) ? given : 'auto';
  const settings = {
    // Apart, each of the loops that could be fused has a time of its own.
    original: { OMP2CL_OFFLOAD: 'never', OMP2CL_FUSE: 'never' },
    automatic: { OMP2CL_OFFLOAD: mode },
  };
  async function once(path: PathName, variables = {}): Promise<Run> {
    const run = await runner.run(`on the ${path} path`, { ...settings[path], ...variables });
    options.progress?.(path, run.seconds);
    return run;
  }
  const timed = async (path: PathName): Promise<MeasuredPath['typical']> =>
    recorded(await once(path), path, command[0]);

  const first = { original: await timed('original'), automatic: await timed('automatic') };
  const { wholeRecord } = first.automatic;
  const isTimedApart = timerSecondsIn(wholeRecord) > TOLERATED_OVERHEAD * wholeRecord.seconds;
  const affordable = BUDGET_SECONDS / (first.original.seconds + first.automatic.seconds);
  const wanted = options.runs ?? Math.max(1, Math.min(MOST_RUNS, Math.floor(affordable)));
  const withRecords = { original: [first.original], automatic: [first.automatic] };
  const bare: Record<PathName, Run[]> = { original: [], automatic: [] };
  while ((isTimedApart ? bare : withRecords).automatic.length < wanted) {
    for (const path of ['original', 'automatic'] as const) {
      if (!isTimedApart) withRecords[path].push(await timed(path));
      else bare[path].push(endingAs(first[path], await once(path, { OMP2CL_RECORD: '' }), path));
    }
  }
  const summarise = (path: PathName): MeasuredPath => ({
    times: (isTimedApart ? bare : withRecords)[path].map(({ seconds }) => seconds),
    typical: medianOf(withRecords[path], ({ seconds }) => seconds),
  });
  return { original: summarise('original'), automatic: summarise('automatic'), mode, isTimedApart };
}

/** A run that crashed early would pass for a fast one. */
function endingAs(first: Run, run: Run, path: PathName): Run {
  if (run.ending === first.ending) return run;
  throw new InputError(
    `one ${path} run ended with ${first.ending}, and another with ${run.ending}`,
  );
}
