// Checks OpenCL kernels, and then native ones, against OpenMP. The program runs on OpenMP, on the kernels,
// on both loop by loop, and on OpenMP again to see whether it even agrees with itself.
import type { Warning } from '../report.js';
import { CompilerError, InputError } from '../toolchain/system/errors.js';
import { prepareProgram, type Executable, type Subject } from '../toolchain/program.js';
import type { Difference, LoopRecord } from '../toolchain/record.js';
import type { NoisyNumber } from './noise.js';
import type { Tolerance } from './numbers.js';
import { checkOutputs, type OutputCheck, type Rules } from './outputs.js';
import { PATHS, type Path } from './paths.js';
import { OpenMpRuns, Reruns, type SelfDisagreement } from './reruns.js';
import { Runner, type Run, type Surroundings } from './runner.js';

export interface CompareOptions extends Surroundings {
  /** The default is both. */
  readonly mode?: 'program' | 'loops' | 'both' | undefined;
  /** Which kernels to check. The default is both. */
  readonly kernels?: Path['id'] | 'both' | undefined;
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
  /** How often its kernels ran. */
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
  /** The kernels that the other fields describe: OpenCL's, unless only native ones were checked. */
  readonly kernels: Path['id'];
  readonly device: string | null;
  readonly outputs: readonly OutputCheck[];
  /** Those that differ come first, in the order in which they went wrong. */
  readonly loops: readonly LoopCheck[];
  /** A diff between two runs on OpenMP, if there were two that disagreed. */
  readonly race: string | null;
  /** Races that translation can prove, whether or not a run showed them. Only for sources. */
  readonly warnings: readonly Warning[];
  readonly setAside: readonly SetAsideNumber[];
  /** The same for native kernels, if both kinds ran. The verdict and message above cover both. */
  readonly native?: Comparison;
}

/** What the examination of every path shares. */
interface Bench {
  readonly program: Executable;
  readonly options: CompareOptions;
  readonly rules: Rules;
  readonly runner: Runner;
  readonly openMp: OpenMpRuns;
}

interface Examination {
  readonly comparison: Comparison;
  /** `absent` if the machine has no such kernels at all, and `idle` if none ran for another reason. */
  readonly kernels: 'ran' | 'idle' | 'absent';
}

const NOTHING = {
  version: 1,
  kernels: 'opencl',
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
  path: Path,
  records: readonly LoopRecord[],
  wholeRun: readonly LoopRecord[],
): LoopCheck[] {
  // Native kernels may run in a loop that cannot be compared on its own.
  const runsOf = (loop: LoopRecord): number => {
    const alone = wholeRun.find(
      ({ id, file, line }) => id === loop.id && file === loop.file && line === loop.line,
    );
    return path.runsOf(loop) || (alone && path.id === 'native' ? path.runsOf(alone) : 0);
  };
  const order = ({ difference }: LoopRecord): number =>
    difference ? (difference.order ?? 0) : Number.MAX_SAFE_INTEGER;
  const reached = records
    .toSorted((a, b) => order(a) - order(b) || a.file.localeCompare(b.file) || a.line - b.line)
    .map((record) => ({ record, it: record.difference }))
    .map(({ record, it }) => ({
      file: record.file,
      line: record.line,
      runs: runsOf(record),
      compared: record.compared,
      reason: path.obstacleOf(record),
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

function whyNoKernel({ loops }: Executable, path: Path, { record, ending, stderr }: Run): string {
  if (record?.problem) return `${record.problem}; see \`omp2cl devices\``;
  if (loops?.length === 0) return 'the program has no OpenMP worksharing loop';
  if (loops?.every((loop) => !loop.translated)) return 'no loop was translated';
  const fallback = record?.loops.find(path.obstacleOf);
  if (fallback)
    return `${fallback.file}:${fallback.line} fell back to OpenMP: ${path.obstacleOf(fallback)}`;
  if (record?.loops.length)
    return path.id === 'native' ? 'no loop has a native kernel' : 'no loop had work to do';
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
  path: Path,
  outputs: readonly OutputCheck[],
  loops: readonly LoopCheck[],
  proof: string | undefined,
): string | undefined {
  const first = loops.find((loop) => loop.difference);
  const cause = proof && `; ${proof}`;
  const sides = path.id === 'native' ? 'OpenMP and native kernels' : 'the paths';
  if (first)
    return `${sides} first differ in the loop at ${first.file}:${first.line}${cause ?? ''}`;
  const names = outputs.filter(({ diff }) => diff).map(({ name }) => name);
  if (names.length === 0) return undefined;
  const hint = loops.some((loop) => loop.compared > 0)
    ? '; each loop agrees on its own, so rounding may have built up (see --rel), or it is a time (see --ignore)'
    : '';
  return `${sides} differ in ${names.join(', ')}${cause ?? hint}`;
}

async function examine(bench: Bench, path: Path): Promise<Examination> {
  const { program, options, rules, runner, openMp } = bench;
  const { mode = 'both', tolerance } = options;
  const { reference } = openMp;
  const { absolute = 0, relative = 0, ulps = 0 } = tolerance ?? {};
  const bothWays = {
    ...path.variables,
    OMP2CL_COMPARE: tolerance ? `${absolute},${relative},${ulps}` : 'default',
  };
  const first = await runner.run(`on ${path.name}`, mode === 'loops' ? bothWays : path.variables);
  const anyKernel = first.record?.loops.some((loop) => path.runsOf(loop) > 0);
  // A crash leaves no record, but it is a difference all the same.
  const crashed = !first.record && first.ending !== reference.ending;
  const last =
    mode === 'both' && anyKernel ? await runner.run('of each loop both ways', bothWays) : first;
  const loops = checkLoops(
    program,
    path,
    (last.record ?? first.record)?.loops ?? [],
    first.record?.loops ?? [],
  );
  const warnings = provedRaces(program);
  const [proved, ...alsoProved] = warnings;
  const proof = proved && describeRace([proved, ...alsoProved]);
  const found = {
    ...NOTHING,
    kernels: path.id,
    device: first.record?.device ?? null,
    loops,
    warnings,
  };
  if (!anyKernel && !crashed) {
    // A race may be the very reason why the loops stay on the host.
    const reruns = new Reruns(openMp, rules, 'none');
    if (proof) await reruns.varyTeam();
    const race = reruns.disagreement();
    const kernels = first.record?.problem && !first.record.device ? 'absent' : 'idle';
    if (race) return { kernels, comparison: { ...found, ...disagreesWithItself(race, proof) } };
    const why = [whyNoKernel(program, path, first), proof].filter(Boolean).join('; ');
    const message = `no kernel ran, so there was nothing to compare: ${why}`;
    return { kernels, comparison: { ...found, verdict: 'error', message } };
  }

  const wholly = mode !== 'loops' || crashed;
  const looksRacy = proof !== undefined || loops.some((loop) => loop.difference);
  const eachLoopAgrees = !looksRacy && loops.every((loop) => loop.compared >= loop.runs);
  const reorders = !looksRacy && last.record?.loops.some((loop) => loop.reorders);
  const reruns = new Reruns(
    openMp,
    { ...rules, lastDigitMayDiffer: !rules.tolerance && eachLoopAgrees },
    !reorders ? 'none' : eachLoopAgrees ? 'all' : 'fractions',
  );
  const check = (): OutputCheck[] =>
    wholly ? checkOutputs(reference, first, ['OpenMP', path.name], reruns.rules) : [];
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
  const concluding = (conclusion: Pick<Comparison, 'verdict' | 'message'>): Examination => ({
    kernels: 'ran',
    comparison: { ...found, outputs, setAside, ...conclusion },
  });
  const race = (isSuspect() || isUnsteady()) && reruns.disagreement();
  if (race) return concluding(disagreesWithItself(race, proof));
  const difference = describeDifference(path, outputs, loops, proof);
  if (difference) return concluding({ verdict: 'different', message: difference });
  // A native loop that cannot be compared on its own says why, and the whole run has vouched for it.
  const isExcused = path.id === 'native' && wholly && last.ending === reference.ending;
  if (mode !== 'program' && !isExcused && !loops.some((loop) => loop.compared > 0)) {
    const message = `no loop could be run both ways; that run ended with ${last.ending}`;
    return concluding({ verdict: 'error', message });
  }
  const place = path.id === 'native' ? 'natively' : `on ${found.device}`;
  const tally = `${loops.filter((loop) => loop.runs > 0).length} of ${loops.length} loops ran ${place}`;
  const message = `OpenMP and ${path.name} agree${proof ? ` in these runs, but ${proof}` : ''}; ${tally}`;
  return concluding({ verdict: 'equal', message });
}

async function examineAll(bench: Bench): Promise<Comparison> {
  const { kernels = 'both' } = bench.options;
  const first = await examine(bench, PATHS[kernels === 'both' ? 'opencl' : kernels]);
  const openCl = first.comparison;
  if (kernels !== 'both' || openCl.race !== null) return openCl;
  const second = await examine(bench, PATHS.native);
  const native = second.comparison;
  if (second.kernels !== 'ran') return openCl;
  // A device that was asked for, or that is there and ran nothing, is still a failure to compare.
  if (first.kernels === 'absent' && !process.env.OMP2CL_DEVICE)
    return { ...native, message: `${native.message}; there is no OpenCL device to check` };
  const verdicts = [openCl.verdict, native.verdict];
  const verdict = (['different', 'error'] as const).find((it) => verdicts.includes(it)) ?? 'equal';
  const messages =
    native.verdict === verdict && openCl.verdict !== verdict ? [native, openCl] : [openCl, native];
  return { ...openCl, verdict, message: messages.map((it) => it.message).join('; '), native };
}

/** Whatever stops the comparison, short of a fault in omp2cl, gives the verdict `error`. */
export async function compare(subject: Subject, options: CompareOptions = {}): Promise<Comparison> {
  try {
    const rules = rulesOf(options);
    const program = await prepareProgram(subject);
    const runner = new Runner(program.command, options);
    const openMp = await OpenMpRuns.start(runner);
    return await examineAll({ program, options, rules, runner, openMp });
  } catch (error) {
    if (error instanceof InputError)
      return { ...NOTHING, verdict: 'error', message: error.message };
    if (!(error instanceof CompilerError)) throw error;
    process.stderr.write(error.diagnostics);
    return { ...NOTHING, verdict: 'error', message: 'the program does not build' };
  }
}
