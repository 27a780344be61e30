// `omp2cl report`: where a program's time goes with and without omp2cl, and what to change.
import { availableParallelism, cpus } from 'node:os';
import { basename } from 'node:path';
import { explainBuild } from '../explain/build.js';
import type { ExplainedBuild } from '../explain/explained.js';
import { kindOf } from '../explain/input-kind.js';
import { findProgram } from '../toolchain/compiler.js';
import { prepareProgram, type Subject } from '../toolchain/program.js';
import { PROVENANCE_SECTION } from '../toolchain/provenance.js';
import { InputError } from '../toolchain/system/errors.js';
import { isFile, readInput } from '../toolchain/system/files.js';
import { adviceFrom, type Advice } from './advice.js';
import { placeKey } from './decisions.js';
import { measure, medianOf, type Measurement, type MeasureOptions } from './measure.js';
import { partsOf, scaleOf, type Parts } from './parts.js';
import { counted, factor } from './quantities.js';
import { SourceLines } from './sources.js';
import { verdictOf, type Verdict } from './verdict.js';

export interface ReportOptions extends MeasureOptions {
  /** Folders in which the program's files were compiled, if it is no longer near them. */
  readonly sources?: readonly string[] | undefined;
  /** Further programs or shared libraries whose constructs the command runs. */
  readonly binaries?: readonly string[] | undefined;
}

export interface PathTimes {
  /** The median. */
  readonly seconds: number;
  readonly runs: readonly number[];
}

export interface RunReport extends Parts {
  readonly command: readonly string[];
  /** The value of OMP2CL_OFFLOAD on the automatic path. */
  readonly mode: string;
  readonly machine: {
    readonly processor: string;
    readonly threads: number;
    readonly processes: number;
    readonly device: string | null;
  };
  readonly original: PathTimes;
  readonly automatic: PathTimes;
  /** Those two are from runs without timers, so the parts' times add up to something else. */
  readonly isTimedApart: boolean;
  readonly speedUp: number;
  /** `same` unless kernels ran or the program lost, by more than its runs vary. */
  readonly verdict: Verdict;
  readonly advice: readonly Advice[];
  /** What limits the report or casts doubt on it. */
  readonly notices: readonly string[];
}

const NOISY_SPREAD = 1.25;

/** The program may stand after a launcher, such as `mpirun -n 2`. */
function builtProgramIn(command: readonly string[]): string[] {
  const isOurs = (path: string): boolean =>
    isFile(path) && kindOf(path) === 'program' && readInput(path).includes(PROVENANCE_SECTION);
  const found = command.map((word) => findProgram(word) ?? word).find(isOurs);
  return found === undefined ? [] : [found];
}

function noticesOf(
  { original, automatic }: Measurement,
  build: ExplainedBuild,
  parts: Parts,
): string[] {
  const [before, after] = [original.typical.ending, automatic.typical.ending];
  // The first automatic run may have had kernels to build.
  const spread = Math.max(
    ...[original.times, automatic.times.slice(1)].map(
      (it) => Math.max(...it) / Math.min(...it) || 1,
    ),
  );
  const unexplained = parts.constructs.filter((part) => part.function === undefined).map(placeKey);
  return [
    before !== after &&
      `The original ended with ${before}, and the automatic path with ${after}. \`omp2cl compare\` finds where they differ.`,
    before === after && before !== 'status 0' && `The program ended with ${before} on both paths.`,
    spread > NOISY_SPREAD &&
      `Runs of one path differed by up to ${factor(spread)}. The machine may have been busy, so take these times as rough.`,
    ...build.problems.map((problem) => `${problem.replace(/^c/, 'C')}.`),
    build.problems.length === 0 &&
      unexplained.length > 0 &&
      `No source is known for ${counted(unexplained.length, 'construct')}, such as ${unexplained[0]}. Name the program or shared library that holds it with \`--binary\`.`,
  ].filter((notice) => notice !== false);
}

export async function report(subject: Subject, options: ReportOptions = {}): Promise<RunReport> {
  if (options.runs !== undefined && !(Number.isInteger(options.runs) && options.runs >= 1))
    throw new InputError('the number of runs must be a whole number, 1 or more');
  const { command } = await prepareProgram(subject);
  // First, so that a mistake shows before the runs, and sources are read as they were built.
  const binaries = [...builtProgramIn(command), ...(options.binaries ?? [])];
  const build = explainBuild(binaries, { sources: options.sources });
  const measurement = await measure(command, options);

  const { original, automatic, mode, isTimedApart } = measurement;
  const record = automatic.typical.wholeRecord;
  const [{ files }, sources] = [build, new SourceLines(build.files)];
  const parts = partsOf(files, sources, measurement);
  const timesOf = (runs: readonly number[]): PathTimes => ({
    seconds: medianOf(runs, (it) => it),
    runs,
  });
  const [before, after] = [timesOf(original.times), timesOf(automatic.times)];
  const ranKernels = record.loops.some((loop) => loop.deviceRuns + loop.nativeRuns > 0);
  return {
    command: 'sources' in subject ? command.with(0, basename(command[0])) : command,
    mode,
    machine: {
      processor: cpus()[0]?.model.trim() ?? 'unknown',
      threads: record.threads || availableParallelism(),
      processes: record.processes,
      device: record.device,
    },
    original: before,
    automatic: after,
    isTimedApart,
    speedUp: before.seconds / after.seconds,
    verdict: verdictOf(before.runs, after.runs, ranKernels),
    advice: adviceFrom({ parts, record, scale: scaleOf(automatic), files, sources, mode }),
    notices: noticesOf(measurement, build, parts),
    ...parts,
  };
}
