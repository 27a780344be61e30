// Checks the OpenCL path against the OpenMP path. The program runs on OpenMP, on the device, on both
// loop by loop, and on OpenMP again to see whether it even agrees with itself.
import type { Warning } from '../report.js';
import { CompilerError, InputError } from '../toolchain/errors.js';
import { prepareProgram, type Program, type Subject } from '../toolchain/program.js';
import type { Difference, LoopRecord } from '../toolchain/record.js';
import type { Tolerance } from './numbers.js';
import { compareOutputs, type Rules } from './outputs.js';
import { Runner, type Run, type Surroundings } from './runner.js';

export interface CompareOptions extends Surroundings {
  /** The default is both. */
  readonly mode?: 'program' | 'loops' | 'both' | undefined;
  /** Replaces the default tolerances. */
  readonly tolerance?: Tolerance | undefined;
  /** Regular expressions for lines to leave out. */
  readonly ignore?: readonly string[] | undefined;
}

export interface OutputCheck {
  readonly name: string;
  /** From OpenMP to OpenCL; null if they agree. */
  readonly diff: string | null;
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
}

const ON_OPENMP = { OMP2CL_OFFLOAD: 'never' };
const ON_OPENCL = { OMP2CL_OFFLOAD: 'always' };
/** A race may give one wrong answer every time, until the iterations are shared out differently. */
const OTHER_TEAM_SIZES = [1, 7];
const NOTHING = {
  version: 1,
  device: null,
  outputs: [],
  loops: [],
  race: null,
  warnings: [],
} as const;

function rulesOf({ tolerance, ignore = [] }: CompareOptions): Rules {
  try {
    return { tolerance, ignore: ignore.map((pattern) => new RegExp(pattern)) };
  } catch (error) {
    throw new InputError(`--ignore: ${(error as Error).message}`);
  }
}

function checkOutputs(
  first: Run,
  second: Run,
  labels: readonly [string, string],
  rules: Rules,
): OutputCheck[] {
  const check = (name: string, lines: readonly string[]): OutputCheck => {
    const heading = [`--- ${name}, ${labels[0]}`, `+++ ${name}, ${labels[1]}`];
    return { name, diff: lines.length > 0 ? [...heading, ...lines].join('\n') : null };
  };
  return [
    check(
      'exit status',
      first.ending === second.ending ? [] : [`-${first.ending}`, `+${second.ending}`],
    ),
    ...first.outputs.map((output, at) =>
      check(output.name, compareOutputs(output, second.outputs[at] ?? output, rules)),
    ),
  ];
}

function checkLoops({ loops: reports = [] }: Program, records: readonly LoopRecord[]): LoopCheck[] {
  const order = ({ difference }: LoopRecord): number =>
    difference ? (difference.order ?? 0) : Number.MAX_SAFE_INTEGER;
  const reached = records
    .toSorted((a, b) => order(a) - order(b) || a.file.localeCompare(b.file) || a.line - b.line)
    .map(({ file, line, deviceRuns, compared, reason, difference: it }) => ({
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
    }));
  const others = reports
    .filter((loop) => !records.some(({ file, line }) => file === loop.file && line === loop.line))
    .map((loop) => {
      const reason = loop.translated ? 'the program did not reach it' : loop.reason;
      return { file: loop.file, line: loop.line, runs: 0, compared: 0, reason, difference: null };
    });
  return [...reached, ...others];
}

function provedRaces({ loops = [] }: Program): Warning[] {
  return loops.flatMap((loop) =>
    !loop.translated && loop.reasonId === 'race'
      ? { message: loop.reason, at: loop.cause }
      : loop.warnings,
  );
}

function whyNoKernel({ loops }: Program, { record, ending, stderr }: Run): string {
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

/** `thorough` also varies the number of threads, which a correct program may notice too. */
async function findRace(
  runner: Runner,
  reference: Run,
  rules: Rules,
  thorough: boolean,
): Promise<Pick<Comparison, 'race' | 'message'> | undefined> {
  for (const threads of thorough ? [undefined, ...OTHER_TEAM_SIZES, undefined] : [undefined]) {
    const label = threads ? `OpenMP with OMP_NUM_THREADS=${threads}` : 'OpenMP again';
    const team: Record<string, string> = threads ? { OMP_NUM_THREADS: String(threads) } : {};
    const again = await runner.run(`on ${label}`, { ...ON_OPENMP, ...team });
    const race = checkOutputs(reference, again, ['OpenMP', label], rules).find(
      ({ diff }) => diff,
    )?.diff;
    const excuse = threads
      ? 'unless it is meant to depend on the number of threads'
      : 'unless it prints what varies anyway, such as timings (see --ignore)';
    if (race)
      return {
        race,
        message: `the OpenMP path disagrees with itself: the program races, ${excuse}`,
      };
  }
  return undefined;
}

function conclude(
  { loops: reports = [] }: Program,
  outputs: readonly OutputCheck[],
  loops: readonly LoopCheck[],
): string | undefined {
  const first = loops.find((loop) => loop.difference);
  if (first) {
    const report = reports.find(({ file, line }) => file === first.file && line === first.line);
    const cause = report?.warnings.length ? ', where the program races' : '';
    return `the paths first differ in the loop at ${first.file}:${first.line}${cause}`;
  }
  const names = outputs.filter(({ diff }) => diff).map(({ name }) => name);
  if (names.length === 0) return undefined;
  const hint = loops.some((loop) => loop.compared > 0)
    ? '; each loop agrees on its own, so rounding may have built up (see --rel)'
    : '';
  return `the paths differ in ${names.join(', ')}${hint}`;
}

async function examine(
  program: Program,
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
  const found = { ...NOTHING, device: first.record?.device ?? null, loops, warnings };
  if (!anyKernel && !crashed) {
    // A race may be the very reason why the loops stay on the host.
    const race = warnings.length > 0 && (await findRace(runner, reference, rules, true));
    if (race) return { ...found, verdict: 'different', ...race };
    const message = `no kernel ran, so there was nothing to compare: ${whyNoKernel(program, first)}`;
    return { ...found, verdict: 'error', message };
  }

  const wholly = mode !== 'loops' || crashed;
  const eachLoopAgrees = loops.every((loop) => !loop.difference && loop.compared >= loop.runs);
  const lastDigitMayDiffer = !rules.tolerance && eachLoopAgrees && warnings.length === 0;
  const forOutputs = { ...rules, lastDigitMayDiffer };
  const outputs = wholly ? checkOutputs(reference, first, ['OpenMP', 'OpenCL'], forOutputs) : [];
  const difference = conclude(program, outputs, loops);
  const suspect = difference !== undefined || warnings.length > 0;
  const race =
    wholly || suspect ? await findRace(runner, reference, forOutputs, suspect) : undefined;
  if (race) return { ...found, outputs, verdict: 'different', ...race };
  if (difference) return { ...found, outputs, verdict: 'different', message: difference };
  if (mode !== 'program' && !loops.some((loop) => loop.compared > 0)) {
    const message = `no loop could be run both ways; that run ended with ${last.ending}`;
    return { ...found, outputs, verdict: 'error', message };
  }
  const offloaded = loops.filter((loop) => loop.runs > 0).length;
  const message = `OpenMP and OpenCL agree; ${offloaded} of ${loops.length} loops ran on ${found.device}`;
  return { ...found, outputs, verdict: 'equal', message };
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
