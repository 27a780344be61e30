// Checks the OpenCL path against the OpenMP path. The program runs on OpenMP, on the device, on both
// loop by loop, and on OpenMP again to see whether it even agrees with itself.
import type { Warning } from '../report.js';
import { CompilerError, InputError } from '../toolchain/errors.js';
import { prepareProgram, type Executable, type Subject } from '../toolchain/program.js';
import type { Difference, LoopRecord } from '../toolchain/record.js';
import type { NoisyNumber } from './noise.js';
import type { Tolerance } from './numbers.js';
import { checkOutputs, type OutputCheck, type Rules } from './outputs.js';
import { ON_OPENMP, Reruns, type SelfDisagreement } from './reruns.js';
import { Runner, type Run, type Surroundings } from './runner.js';

export interface CompareOptions extends Surroundings {
  /** The default is both. */
  readonly mode?: 'program' | 'loops' | 'both' | undefined;
  /** Replaces the default tolerances. */
  readonly tolerance?: Tolerance | undefined;
  /** Regular expressions for lines to leave out. */
  readonly ignore?: readonly string[] | undefined;
}

export type { OutputCheck };

/** A printed number that was not held to the usual tolerance, since it varies on OpenMP too. */
export type SetAsideNumber = Pick<NoisyNumber, 'output' | 'line' | 'text' | 'value' | 'cause'>;

/** A value of a loop that differed between the paths, and rightly may. */
export interface SetAsideValue {
  readonly name: string;
  readonly cause: 'unordered' | 'unread';
}

export interface LoopCheck {
  readonly file: string;
  readonly line: number;
  /** How often it ran on the device. */
  readonly runs: number;
  /** How often it ran both ways from one state. */
  readonly compared: number;
  /** Why it ran on OpenMP alone, at least once. */
  readonly reason: string | null;
  readonly difference: Omit<Difference, 'order'> | null;
  readonly setAside: readonly SetAsideValue[];
}

export interface Comparison {
  readonly version: 1;
  readonly verdict: 'equal' | 'different' | 'error';
  readonly message: string;
  readonly device: string | null;
  readonly outputs: readonly OutputCheck[];
  /** Those that differ come first, in the order in which they went wrong. */
  readonly loops: readonly LoopCheck[];
  /** A diff between two runs on OpenMP, if there were two that disagreed. */
  readonly race: string | null;
  /** Races that translation can prove, whether or not a run showed them. Only for sources. */
  readonly warnings: readonly Warning[];
  readonly setAside: readonly SetAsideNumber[];
}

const ON_OPENCL = { OMP2CL_OFFLOAD: 'always' };
const NOTHING = {
  version: 1,
  device: null,
  outputs: [],
  loops: [],
  race: null,
  warnings: [],
  setAside: [],
} as const;

function rulesOf({ tolerance, ignore = [] }: CompareOptions): Rules {
  try {
    return { tolerance, ignore: ignore.map((pattern) => new RegExp(pattern)) };
  } catch (error) {
    throw new InputError(`--ignore: ${(error as Error).message}`);
  }
}

function checkLoops(
  { loops: reports = [] }: Executable,
  records: readonly LoopRecord[],
): LoopCheck[] {
  const order = ({ difference }: LoopRecord): number =>
    difference ? (difference.order ?? 0) : Number.MAX_SAFE_INTEGER;
  const reached = records
    .toSorted((a, b) => order(a) - order(b) || a.file.localeCompare(b.file) || a.line - b.line)
    .map(({ file, line, deviceRuns, compared, reason, difference: it, ...record }) => ({
      file,
      line,
      runs: Math.max(deviceRuns, compared),
      compared,
      reason,
      difference: it && {
        array: it.array,
        index: it.index,
        host: it.host,
        device: it.device,
        count: it.count,
      },
      setAside: (['unordered', 'unread'] as const).flatMap(
        (cause) => record[cause]?.split(',').map((name) => ({ name, cause })) ?? [],
      ),
    }));
  const others = reports
    .filter((loop) => !records.some(({ file, line }) => file === loop.file && line === loop.line))
    .map((loop) => {
      const reason = loop.translated ? 'the program did not reach it' : loop.reason;
      return {
        file: loop.file,
        line: loop.line,
        runs: 0,
        compared: 0,
        reason,
        difference: null,
        setAside: [],
      };
    });
  return [...reached, ...others];
}

function provedRaces({ loops = [] }: Executable): Warning[] {
  // A loop that is right only on one thread has the same id, and may well have only one.
  return loops.flatMap((loop) =>
    !loop.translated && loop.reasonId === 'race' && loop.reason.startsWith('races')
      ? { message: loop.reason, at: loop.cause }
      : loop.warnings,
  );
}

function whyNoKernel({ loops }: Executable, { record, ending, stderr }: Run): string {
  if (record?.problem) return `${record.problem}; see \`omp2cl devices\``;
  if (loops?.length === 0) return 'the program has no OpenMP worksharing loop';
  if (loops?.every((loop) => !loop.translated)) return 'no loop was translated';
  const fallback = record?.loops.find((loop) => loop.reason);
  if (fallback) return `${fallback.file}:${fallback.line} fell back to OpenMP: ${fallback.reason}`;
  if (record?.loops.length) return 'no loop had work to do';
  const lastWords = stderr.toString().trim().split('\n').at(-1)?.slice(0, 200);
  if (ending !== 'status 0')
    return `the program ended with ${ending}${lastWords ? ` (${lastWords})` : ''}`;
  return `the program reached no translated loop${loops ? '' : ', or was not built with omp2cl'}`;
}

function describeRace([{ at, message }, ...more]: readonly [Warning, ...Warning[]]): string {
  const others = more.length > 0 ? `, and at ${more.length} more` : '';
  return `the program races at ${at.file}:${at.line}${others}: ${message.replace(/^(data race|races): /, '')}`;
}

function disagreesWithItself(
  { diff, byTeamSize }: SelfDisagreement,
  proof: string | undefined,
): Pick<Comparison, 'verdict' | 'race' | 'message'> {
  const excuse = byTeamSize
    ? 'it is meant to depend on the number of threads'
    : 'it prints what varies anyway, such as a date (see --ignore)';
  const cause = proof ?? `the program races, unless ${excuse}`;
  const message = `the OpenMP path disagrees with itself: ${cause}`;
  return { verdict: 'different', race: diff, message };
}

function describeDifference(
  outputs: readonly OutputCheck[],
  loops: readonly LoopCheck[],
  proof: string | undefined,
): string | undefined {
  const first = loops.find((loop) => loop.difference);
  const cause = proof && `; ${proof}`;
  if (first)
    return `the paths first differ in the loop at ${first.file}:${first.line}${cause ?? ''}`;
  const names = outputs.filter(({ diff }) => diff).map(({ name }) => name);
  if (names.length === 0) return undefined;
  const hint = loops.some((loop) => loop.compared > 0)
    ? '; each loop agrees on its own, so rounding may have built up (see --rel), or it is a time (see --ignore)'
    : '';
  return `the paths differ in ${names.join(', ')}${cause ?? hint}`;
}

async function examine(
  program: Executable,
  options: CompareOptions,
  rules: Rules,
): Promise<Comparison> {
  const { mode = 'both', tolerance } = options;
  const runner = new Runner(program.command, options);
  const reference = await runner.run('on OpenMP', ON_OPENMP);
  const missing = reference.outputs.find((output) => !output.contents);
  if (missing)
    throw new InputError(
      `the program did not write ${missing.name}; it ended with ${reference.ending}`,
    );

  const { absolute = 0, relative = 0, ulps = 0 } = tolerance ?? {};
  const bothWays = {
    ...ON_OPENCL,
    OMP2CL_COMPARE: tolerance ? `${absolute},${relative},${ulps}` : 'default',
  };
  const first = await runner.run('on OpenCL', mode === 'loops' ? bothWays : ON_OPENCL);
  const anyKernel = first.record?.loops.some((loop) => loop.deviceRuns + loop.compared > 0);
  // A crash leaves no record, but it is a difference all the same.
  const crashed = !first.record && first.ending !== reference.ending;
  const last =
    mode === 'both' && anyKernel ? await runner.run('of each loop both ways', bothWays) : first;
  const loops = checkLoops(program, (last.record ?? first.record)?.loops ?? []);
  const warnings = provedRaces(program);
  const [proved, ...alsoProved] = warnings;
  const proof = proved && describeRace([proved, ...alsoProved]);
  const found = { ...NOTHING, device: first.record?.device ?? null, loops, warnings };
  if (!anyKernel && !crashed) {
    // A race may be the very reason why the loops stay on the host.
    const reruns = new Reruns(runner, reference, rules, 'none');
    if (proof) await reruns.varyTeam();
    const race = reruns.disagreement();
    if (race) return { ...found, ...disagreesWithItself(race, proof) };
    const why = [whyNoKernel(program, first), proof].filter(Boolean).join('; ');
    const message = `no kernel ran, so there was nothing to compare: ${why}`;
    return { ...found, verdict: 'error', message };
  }

  const wholly = mode !== 'loops' || crashed;
  const looksRacy = proof !== undefined || loops.some((loop) => loop.difference);
  const eachLoopAgrees = !looksRacy && loops.every((loop) => loop.compared >= loop.runs);
  const reorders = !looksRacy && last.record?.loops.some((loop) => loop.reorders);
  const reruns = new Reruns(
    runner,
    reference,
    { ...rules, lastDigitMayDiffer: !rules.tolerance && eachLoopAgrees },
    !reorders ? 'none' : eachLoopAgrees ? 'all' : 'fractions',
  );
  const check = (): OutputCheck[] =>
    wholly ? checkOutputs(reference, first, ['OpenMP', 'OpenCL'], reruns.rules) : [];
  const isSuspect = (): boolean => looksRacy || check().some(({ diff }) => diff);
  const isUnsteady = (): boolean => reruns.disagreement()?.byTeamSize === false;
  if (wholly || looksRacy) await reruns.repeat();
  if (isSuspect() || isUnsteady()) await reruns.varyTeam();
  if (!looksRacy && isUnsteady()) await reruns.repeatSerially();

  const outputs = check();
  const setAside = reruns.noise.map(({ output, line, text, value, cause }) => ({
    output,
    line,
    text,
    value,
    cause,
  }));
  const checked = { ...found, outputs, setAside };
  const race = (isSuspect() || isUnsteady()) && reruns.disagreement();
  if (race) return { ...checked, ...disagreesWithItself(race, proof) };
  const difference = describeDifference(outputs, loops, proof);
  if (difference) return { ...checked, verdict: 'different', message: difference };
  if (mode !== 'program' && !loops.some((loop) => loop.compared > 0)) {
    const message = `no loop could be run both ways; that run ended with ${last.ending}`;
    return { ...checked, verdict: 'error', message };
  }
  const offloaded = loops.filter((loop) => loop.runs > 0).length;
  const tally = `${offloaded} of ${loops.length} loops ran on ${found.device}`;
  const message = `OpenMP and OpenCL agree${proof ? ` in these runs, but ${proof}` : ''}; ${tally}`;
  return { ...checked, verdict: 'equal', message };
}

/** Whatever stops the comparison, short of a fault in omp2cl, gives the verdict `error`. */
export async function compare(subject: Subject, options: CompareOptions = {}): Promise<Comparison> {
  try {
    const rules = rulesOf(options);
    return await examine(await prepareProgram(subject), options, rules);
  } catch (error) {
    if (error instanceof InputError)
      return { ...NOTHING, verdict: 'error', message: error.message };
    if (!(error instanceof CompilerError)) throw error;
    process.stderr.write(error.diagnostics);
    return { ...NOTHING, verdict: 'error', message: 'the program does not build' };
  }
}
