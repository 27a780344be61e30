// Builds a C program twice, as written and through `omp2cl cc`, and holds the two to one answer.
import { join, resolve } from 'node:path';
import { scratch, testPrograms } from './folders.js';
import { readHeader, type Header } from './header.js';
import { firstDifference } from './outputs.js';
import { execute, omp2cl, run, type Finished, type Run, type RunOptions } from './run.js';

export interface BuildOptions {
  /** Added to `-O2 -fopenmp` and to the header's flags, for both builds. */
  readonly flags?: readonly string[];
  /** Options of `omp2cl cc` itself. */
  readonly own?: readonly string[];
  /** The real compiler; `cc` by default. */
  readonly compiler?: string;
  /** The command that runs what a cross compiler built. */
  readonly emulator?: readonly string[];
  /** Variables for omp2cl as it translates. */
  readonly env?: Readonly<Record<string, string>>;
}

export interface CheckOptions extends RunOptions {
  readonly tolerance?: number;
}

export interface ExplainedLoop {
  readonly file: string;
  readonly line: number;
  readonly translated: boolean;
  readonly [detail: string]: unknown;
}

export interface Program {
  readonly header: Header;
  /** Paths of the two executables. */
  readonly original: string;
  readonly translated: string;
  /** Runs the translated program, asserting nothing. */
  run(options?: RunOptions): Promise<Run>;
  /**
   * Runs it, and throws unless status and output equal the original's, every variant that was
   * tried built, and Oclgrind, if chosen, is silent.
   * With offload `mandatory`, the default, a kernel must also have run.
   */
  check(options?: CheckOptions): Promise<Run>;
  explain(): Promise<ExplainedLoop[]>;
}

function succeeded(what: string, result: Finished) {
  if (result.status !== 0) throw new Error(`${what} ended with ${result.status}\n${result.stderr}`);
  return result;
}

function findFault(actual: Run, expected: Finished, options: CheckOptions) {
  if (actual.complaints) return `Oclgrind complains: ${actual.complaints.slice(0, 2000)}`;
  if (actual.failedBuilds) return 'a variant did not build';
  if (actual.status !== expected.status)
    return `status is ${actual.status}, not ${expected.status}`;
  const difference = firstDifference(actual.stdout, expected.stdout, options.tolerance);
  if (difference) return difference;
  if (options.discrete && actual.borrowed) return 'a discrete device borrowed host memory';
  if ((options.offload ?? 'mandatory') === 'mandatory' && !actual.launches) return 'no kernel ran';
  return undefined;
}

/** Builds a file, named absolutely or from test-programs/, as its header says. */
export async function buildFile(path: string, options: BuildOptions = {}): Promise<Program> {
  const header = readHeader(resolve(testPrograms, path));
  const folder = scratch();
  const compiler = options.compiler ?? 'cc';
  const flags = ['-O2', '-fopenmp', `-I${testPrograms}`, ...header.flags, ...(options.flags ?? [])];
  const surroundings = { cwd: folder, env: { OMP2CL_CC: compiler, ...options.env } };
  const command = (output: string) => [...flags, ...header.sources, '-o', output, '-lm'];
  const [original, translated] = [join(folder, 'original'), join(folder, 'translated')];
  succeeded(compiler, await execute(compiler, command(original), surroundings));
  const built = succeeded(
    'omp2cl cc',
    await omp2cl(['cc', ...(options.own ?? []), ...command(translated)], surroundings),
  );

  const emulated = (binary: string, args: readonly string[] = []) => {
    const [command = binary, ...rest] = [...(options.emulator ?? []), binary, ...args];
    return [command, rest] as const;
  };
  const runTranslated = (runOptions: RunOptions = {}) => {
    const [command, args] = emulated(translated, runOptions.args);
    return run(command, { ...runOptions, args });
  };

  return {
    header,
    original,
    translated,
    run: runTranslated,
    async check(checkOptions = {}) {
      const { args, input, env } = checkOptions;
      const expected = await execute(...emulated(original, args), { input, env, cwd: folder });
      const actual = await runTranslated(checkOptions);
      const fault = findFault(actual, expected, { tolerance: header.tolerance, ...checkOptions });
      if (!fault) return actual;
      throw new Error(
        `${fault}\nwith ${JSON.stringify(checkOptions)}\n${built.stderr}${actual.stderr}`,
      );
    },
    async explain() {
      const args = ['explain', '--json', ...header.sources, '--', ...flags];
      return JSON.parse(succeeded('omp2cl explain', await omp2cl(args, surroundings)).stdout).loops;
    },
  };
}

/** Builds C text, saved as main.c beside `files`. It may include "show.h" and carry a header. */
export function buildText(
  text: string,
  options: BuildOptions & { readonly files?: Record<string, string> } = {},
) {
  return buildFile(join(scratch({ ...options.files, 'main.c': text }), 'main.c'), options);
}

/** Builds C text and checks it with offload mandatory, on shared and on discrete memory. */
export async function checkText(text: string, options: CheckOptions & BuildOptions = {}) {
  const program = await buildText(text, options);
  return {
    program,
    shared: await program.check(options),
    discrete: await program.check({ ...options, discrete: true }),
  };
}
