// A program to run: built here from sources, or given as a command line.
import { basename, join } from 'node:path';
import type { LoopReport } from '../report.js';
import { build } from './build.js';
import { CompilerError, InputError } from './system/errors.js';
import { scratchFolder } from './system/files.js';
import { checkIsC, readSource } from './preprocess.js';
import type { SettingsPaths } from './formats/settings.js';

export interface Executable {
  readonly command: readonly [string, ...string[]];
  /** What translation said of each loop; unknown for a program that was built elsewhere. */
  readonly loops: readonly LoopReport[] | undefined;
}

export interface Sources extends SettingsPaths {
  readonly sources: readonly string[];
  /** Added to `-O2 -fopenmp`, for compiling and linking. */
  readonly flags?: readonly string[] | undefined;
  readonly args?: readonly string[] | undefined;
}

export type Subject = Sources | { readonly command: readonly string[] };

/** Reads `FILE.c... [-- CFLAGS]` or `[--] PROGRAM ARGS...`. */
export function subjectOf(
  operands: readonly string[],
  afterDashes: readonly string[],
  { model, tuning, native, args = [] }: Omit<Sources, 'sources' | 'flags'>,
): Subject {
  operands.slice(0, 1).forEach(checkIsC);
  if (operands[0]?.endsWith('.c'))
    return { sources: operands, flags: afterDashes, args, model, tuning, native };
  if (model !== undefined || tuning !== undefined) {
    throw new InputError('--model and --tuning apply to sources, not to a program already built');
  }
  return { command: [...operands, ...afterDashes, ...args] };
}

/** The compiler's arguments, all but the output. */
export function sourceCommand({ sources, flags = [] }: Sources): string[] {
  return ['-O2', '-fopenmp', ...sources, ...flags, '-lm'];
}

export async function buildOrThrow(...job: Parameters<typeof build>): Promise<void> {
  const status = await build(...job);
  // The compiler has spoken for itself.
  if (status !== 0) throw new CompilerError(Buffer.alloc(0), status);
}

async function buildProgram(subject: Sources): Promise<Executable> {
  const { sources, args = [], model, tuning, native } = subject;
  sources.slice(0, 1).forEach(checkIsC);
  sources.forEach(readSource);
  const executable = join(scratchFolder(), basename(sources[0] ?? 'program', '.c'));
  const loops = new Map<string, readonly LoopReport[]>();
  const command = [...sourceCommand(subject), '-o', executable];
  await buildOrThrow(command, {
    model,
    tuning,
    native,
    observe: (path, it) => loops.set(path, it),
  });
  return { command: [executable, ...args], loops: [...loops.values()].flat() };
}

export async function prepareProgram(subject: Subject): Promise<Executable> {
  if ('sources' in subject) return buildProgram(subject);
  const [program, ...args] = subject.command;
  if (program === undefined) throw new InputError('name C sources, or a program built with omp2cl');
  return { command: [program, ...args], loops: undefined };
}
