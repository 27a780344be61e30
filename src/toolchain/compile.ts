// Compiles one C file for `omp2cl cc`: translated if it has loops that can move, and otherwise
// exactly as the compiler would. A fault of omp2cl's own costs a warning, never the build.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { UnitInput } from '../frontend/tree/unit.js';
import { auditFault } from '../audit.js';
import type { ParallelLoop } from '../ir/loop.js';
import type { LoopReport, Verdict } from '../report.js';
import {
  argumentWords,
  dependencyOptions,
  optionWords,
  writesAuxiliaryFiles,
  type Input,
  type Invocation,
} from './arguments.js';
import {
  colourFlags,
  handOver,
  relay,
  startCompiler,
  wasInterrupted,
  type Compiler,
  type Outcome,
} from './compiler.js';
import {
  raceWarnings,
  reasonWarning,
  strandedLoops,
  strandedRegions,
  strictError,
  strictWarning,
} from './formats/diagnostics.js';
import { ElfObject } from './formats/elf.js';
import { packUnit, UNIT_SECTION } from './formats/embedded-unit.js';
import { logFindings, type FindingOptions } from './findings.js';
import { causeOf, InputError, SettingsError, warn } from './system/errors.js';
import { isFile, scratchFolder, writeWhole } from './system/files.js';
import { hasParallelLoops, NOT_C, preprocessorArguments, readSource } from './preprocess.js';
import { provenanceOf, withProvenance, type Provenance } from './provenance.js';
import type { Settings } from './formats/settings.js';

export interface Build extends FindingOptions {
  readonly compiler: Compiler;
  readonly invocation: Invocation;
  /** A loop left on the host, or a fault in omp2cl, is an error. */
  readonly strict: boolean;
  readonly settings: Settings;
  /** Told of each file's loops, and again if link time changes their fate. */
  readonly observe?:
    | ((path: string, loops: readonly LoopReport[], lowered: readonly ParallelLoop[]) => void)
    | undefined;
}

export interface Job extends Build {
  readonly input: Input;
  readonly output: string;
}

function goalOf({ invocation, output }: Job): string[] {
  return [invocation.stage === 'assembly' ? '-S' : '-c', '-o', output];
}

/** The command that compiles the job's input untouched. */
export function plainCommand(job: Job): string[] {
  const { invocation, input } = job;
  return [
    ...optionWords(invocation, 'preprocess', 'general'),
    ...dependencyOptions(invocation, input),
    ...goalOf(job),
    ...argumentWords(input),
  ];
}

function embed({ output }: Job, unit: Buffer, provenance: Provenance): void {
  const object = isFile(output) ? ElfObject.read(readFileSync(output)) : undefined;
  if (!object) return;
  writeWhole(output, withProvenance(object.withExcludedSection(UNIT_SECTION, unit), provenance));
}

function fail({ output }: Job, message: string, status = 1): number {
  process.stderr.write(message);
  if (isFile(output)) rmSync(output);
  return status;
}

/** Gives a status. Without its object, the file is compiled again once the log can be written. */
function logged(job: Job, loops: readonly Verdict[]): number {
  try {
    logFindings(job, job.input.path, process.cwd(), loops);
    return 0;
  } catch (error) {
    return fail(job, `omp2cl: error: ${causeOf(error)}\n`);
  }
}

/** The original is compiled first: if it is not valid C, that is the only thing worth saying. */
function fallBack(job: Job, error: unknown): number {
  const status = handOver(job.compiler, plainCommand(job));
  if (status !== 0) return status;
  if (!(error instanceof InputError)) auditFault(job.input.path, error);
  const problem = `cannot translate ${job.input.path}: ${causeOf(error)}`;
  if (job.strict) return fail(job, `omp2cl: error: ${problem}\n`);
  warn(`${problem}; it is compiled unchanged`);
  return 0;
}

function firstError({ stderr }: Outcome): string | undefined {
  const lines = stripVTControlCharacters(stderr.toString()).trim().split('\n');
  return lines.find((line) => line.includes('error')) ?? lines[0];
}

export function rejection(outcome: Outcome): Error {
  return new Error(`the compiler rejects the generated code (${firstError(outcome)})`);
}

/**
 * An object is finished in several steps, so it is made elsewhere and moved into place: a signal then
 * leaves the whole or nothing. That cannot be done when the compiler names other files after it.
 */
async function compileWhole(job: Job, text: UnitInput): Promise<number> {
  const { invocation, output } = job;
  const isNamed = text.flags.some(writesAuxiliaryFiles) || !existsSync(dirname(output));
  if (invocation.stage !== 'object' || isNamed || output === '-') return compileLoops(job, text);
  const draft = join(scratchFolder(), basename(output));
  const status = await compileLoops({ ...job, output: draft }, text);
  if (status !== 0) return fail(job, '', status);
  writeWhole(output, readFileSync(draft));
  return 0;
}

async function compileLoops(job: Job, text: UnitInput): Promise<number> {
  const { compiler, strict, settings } = job;
  const { translateAlone } = await import('./verdicts.js');
  const { compileTranslation } = await import('./kernel-object.js');
  const { includeRuntime } = await import('./runtime-object.js');
  const { output, parts, needsRuntime, hasNative, loops, regions, undefinedCallees, peers } =
    await translateAlone(job, text);
  const directory = process.cwd();

  if (!output.equals(text.source)) {
    const standIn = { compiler, original: text, translated: output, goal: goalOf(job), directory };
    const outcome = compileTranslation(standIn, parts, job.output);
    if (wasInterrupted(outcome)) return outcome.status;
    if (outcome.status !== 0 && hasNative) {
      // Native kernels ask the most of a compiler, and the device can do without them.
      const status = await compileLoops({ ...job, settings: { ...settings, native: false } }, text);
      auditFault(text.path, rejection(outcome));
      warn(`${text.path}: ${rejection(outcome).message}; it is compiled without native kernels`);
      return status;
    }
    if (outcome.status !== 0) throw rejection(outcome);
    relay(outcome);
    if (needsRuntime && job.invocation.stage === 'object')
      includeRuntime(compiler, text.flags, job.output);
  } else {
    const status = handOver(compiler, plainCommand(job));
    if (status !== 0) return status;
  }

  // A call into another file may yet be resolved when the program is linked.
  const waits = (loop: Verdict): boolean =>
    undefinedCallees.length > 0 && !loop.translated && loop.reasonId === 'unknown-call';
  const all = [...loops, ...regions].sort((a, b) => a.line - b.line);
  const said = [
    ...(strict ? strandedRegions(all).map(strictWarning) : []),
    ...(job.reasons ? all : []).map(
      (loop) => (strict ? '' : reasonWarning(loop, waits(loop))) + raceWarnings(loop),
    ),
  ];
  if (said.some(Boolean)) process.stderr.write(said.join(''));
  if (logged(job, all) !== 0) return 1;
  const hopeless = strandedLoops(loops).filter((loop) => !waits(loop));
  if (strict && hopeless.length > 0) return fail(job, hopeless.map(strictError).join(''));
  for (const loop of loops) {
    if (!loop.translated && loop.reasonId === 'internal-error')
      warn(`${loop.file}:${loop.line}: this loop stays on OpenMP: ${loop.reason}`);
  }
  const lines = loops.filter(waits).map(({ line }) => line);
  const unfinished =
    undefinedCallees.length > 0
      ? { undefinedCallees, lines, directory, strict, settings }
      : undefined;
  const provenance = provenanceOf(text, directory, { loops, settings });
  embed(job, packUnit(text, unfinished, { peers, settings }), provenance);
  return 0;
}

/** `g++` makes C++ of a .c file. */
const isCxx = ({ preprocessed }: UnitInput): boolean =>
  preprocessed.includes('\n#define __cplusplus ');

/** False for C++, and for what `omp2cl translate` wrote. */
function isUntranslatedC(text: UnitInput): boolean {
  return !isCxx(text) && !text.preprocessed.includes('omp2cl_begin');
}

export async function compileSource(job: Job): Promise<number> {
  const { compiler, invocation, input } = job;
  const source = readSource(input.path);
  const flags = optionWords(invocation, 'preprocess', 'general');
  // With no directive in sight, only a macro could bring one: compile now, and check meanwhile.
  const likelyPlain = !/pragma\W+omp\b/i.test(source.toString('latin1'));
  const early = likelyPlain && startCompiler(compiler, [...colourFlags(), ...plainCommand(job)]);
  // Dependency files come from preprocessing the original, so they name the user's files only.
  const dependencies = early ? [] : dependencyOptions(invocation, input);
  const expanding = startCompiler(compiler, [
    ...dependencies,
    ...preprocessorArguments(input.path, flags),
  ]).then((outcome) => {
    if (outcome.status !== 0) return { failure: outcome };
    const { stdout } = outcome;
    const text = { path: input.path, source, preprocessed: stdout, flags };
    if (isCxx(text) && hasParallelLoops({ preprocessed: source }))
      warn(`cannot translate ${input.path}: ${NOT_C}; it is compiled unchanged`);
    return isUntranslatedC(text)
      ? { text, packed: hasParallelLoops(text) ? undefined : packUnit(text) }
      : undefined;
  });
  const [compiled, expanded] = await Promise.all([early, expanding]);

  if (expanded?.failure) {
    if (wasInterrupted(expanded.failure)) return expanded.failure.status;
    const cause = `preprocessing it failed (${firstError(expanded.failure)})`;
    return fallBack(job, new InputError(cause));
  }
  if (expanded?.text && !expanded.packed) {
    return compileWhole(job, expanded.text).catch((error) =>
      error instanceof SettingsError
        ? fail(job, `omp2cl: error: ${error.message}\n`)
        : fallBack(job, error),
    );
  }
  const status = compiled ? relay(compiled) : handOver(compiler, plainCommand(job));
  if (status === 0 && expanded?.packed)
    embed(job, expanded.packed, provenanceOf(expanded.text, process.cwd()));
  return status === 0 ? logged(job, []) : status;
}
