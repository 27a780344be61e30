// The user's C compiler, and how it is started. This is the hot path of every build, so it uses
// child_process directly: importing execa takes longer than starting Node.
import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { delimiter, join } from 'node:path';
import { isatty } from 'node:tty';
import { causeOf, CompilerError, InputError } from './system/errors.js';
import { isFile, scratchFolder } from './system/files.js';
import { joinWords, splitWords } from './formats/words.js';
import { respellOpenmp } from './openmp-flags.js';

/** A program and its leading arguments, such as `ccache gcc`. */
export type Compiler = readonly [string, ...string[]];

export interface Outcome {
  readonly status: number;
  readonly stdout: Buffer;
  readonly stderr: Buffer;
}

/** Set for the compiler, so that a compiler which leads back to omp2cl is noticed. */
const NESTED = 'OMP2CL_NESTED';
/** Longer command lines go through a response file. Linux always takes this much. */
const MAX_COMMAND_BYTES = 100_000;
const MAX_OUTPUT_BYTES = 1 << 30;

export function userCompiler(given: readonly string[] = [], fallback = 'cc'): Compiler {
  const setting = process.env.OMP2CL_CC ?? '';
  const configured = isFile(setting) ? [setting] : splitWords(setting);
  const [program = fallback, ...args] = given.length > 0 ? given : configured;
  if (process.env[NESTED]) {
    throw new InputError(`${program} leads back to omp2cl; set OMP2CL_CC to the real C compiler`);
  }
  return [program, ...args];
}

/** Where the shell would find the program. */
export function findProgram(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return (name.includes('/') ? [name] : folders.map((folder) => join(folder, name))).find(isFile);
}

const probed = new Map<string, boolean>();

/** The arguments, with `-fopenmp` in the form that this compiler takes. */
export function spelledFor(compiler: Compiler, args: readonly string[]): readonly string[] {
  return respellOpenmp(args, (flags) => {
    const [program, ...probe] = [...compiler, ...flags, '-E', '-x', 'c', '/dev/null'] as const;
    const key = JSON.stringify([program, probe]);
    const accepts =
      probed.get(key) ??
      spawnSync(program, probe, { stdio: 'ignore', env: environment() }).status === 0;
    probed.set(key, accepts);
    return accepts;
  });
}

function commandLine(compiler: Compiler, given: readonly string[]): string[] {
  const [leading, args] = [compiler.slice(1), spelledFor(compiler, given)];
  if (Buffer.byteLength(args.join(' ')) < MAX_COMMAND_BYTES) return [...leading, ...args];
  const responseFile = join(scratchFolder(), 'arguments');
  writeFileSync(responseFile, joinWords(args));
  return [...leading, `@${responseFile}`];
}

const environment = (): NodeJS.ProcessEnv => ({ ...process.env, [NESTED]: '1' });

function cannotStart([program]: Compiler, error: unknown): InputError {
  const remedy = 'install a C compiler, or name one in OMP2CL_CC';
  return new InputError(`cannot run the C compiler ${program}: ${causeOf(error)}; ${remedy}`, 127);
}

/** The exit status as a shell reports it. */
export function statusOf(code: number | null | undefined, signal?: NodeJS.Signals | null): number {
  return code ?? 128 + (signal ? constants.signals[signal] : 0);
}

export function wasInterrupted({ status }: Outcome): boolean {
  return status === statusOf(null, 'SIGINT') || status === statusOf(null, 'SIGTERM');
}

/** Runs the compiler on this process's own input and output. */
export function handOver(compiler: Compiler, args: readonly string[]): number {
  const options = { stdio: 'inherit', env: environment() } as const;
  const result = spawnSync(compiler[0], commandLine(compiler, args), options);
  if (result.error) throw cannotStart(compiler, result.error);
  return statusOf(result.status, result.signal);
}

export function runCompiler(compiler: Compiler, args: readonly string[], cwd?: string): Outcome {
  const options = { cwd, env: environment(), maxBuffer: MAX_OUTPUT_BYTES };
  const { error, status, signal, stdout, stderr } = spawnSync(
    compiler[0],
    commandLine(compiler, args),
    { ...options, stdio: ['ignore', 'pipe', 'pipe'] },
  );
  if (error) throw cannotStart(compiler, error);
  return { status: statusOf(status, signal), stdout, stderr };
}

/** As `runCompiler`, while this process does other work. */
export function startCompiler(compiler: Compiler, args: readonly string[]): Promise<Outcome> {
  const child: ChildProcess = spawn(compiler[0], commandLine(compiler, args), {
    env: environment(),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
  child.stdout?.on('data', (chunk: Buffer) => stdout.push(chunk));
  child.stderr?.on('data', (chunk: Buffer) => stderr.push(chunk));
  return new Promise((resolve, reject) => {
    child.on('error', (error) => reject(cannotStart(compiler, error)));
    child.on('close', (code, signal) =>
      resolve({
        status: statusOf(code, signal),
        stdout: Buffer.concat(stdout),
        stderr: Buffer.concat(stderr),
      }),
    );
  });
}

/** The output of a run that must succeed. */
export function outputOf(outcome: Outcome): Buffer {
  if (outcome.status !== 0) throw new CompilerError(outcome.stderr, outcome.status);
  return outcome.stdout;
}

/** Keeps the colours of messages that are collected before they are shown on a terminal. */
export function colourFlags(): string[] {
  return isatty(2) && process.env.TERM !== 'dumb' ? ['-fdiagnostics-color=always'] : [];
}

/** Shows what the compiler printed, and gives its status. */
export function relay({ status, stdout, stderr }: Outcome): number {
  if (stdout.length > 0) process.stdout.write(stdout);
  if (stderr.length > 0) process.stderr.write(stderr);
  return status;
}
