// Does what a compiler's command line asks: compiles each source in turn, then links.
import { rmSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import {
  isCSource,
  optionWords,
  outputFor,
  parseInvocation,
  writesAuxiliaryFiles,
  type Argument,
  type Input,
  type Invocation,
} from './arguments.js';
import { compileSource, plainCommand, type Build } from './compile.js';
import { handOver, userCompiler } from './compiler.js';
import type { FindingOptions } from './findings.js';
import { InputError, warn } from './system/errors.js';
import { removeAtExit } from './system/exit.js';
import { isFile, isSameFile, readInput, scratchFolder } from './system/files.js';
import { firstParallelLine, hasParallelLoops, isCxxSource, NOT_C } from './preprocess.js';
import { readSettings, type SettingsPaths } from './formats/settings.js';

export interface BuildOptions extends SettingsPaths, FindingOptions {
  readonly strict?: boolean | undefined;
  /** The real compiler's command, in place of OMP2CL_CC. */
  readonly compiler?: readonly string[];
  /** Its program if OMP2CL_CC is not set either. */
  readonly defaultCompiler?: string | undefined;
  readonly observe?: Build['observe'];
}

const isOurs = ({ openmp }: Invocation, input: Input): boolean =>
  openmp && isCSource(input) && isFile(input.path);

const isForLinker = ({ path, language }: Input): boolean => !language && /\.(o|a|so)$/.test(path);

/** Configuration scripts compile to /dev/null to probe the compiler, and may take a warning for a no. */
const generatesCode = ({ stage, output }: Invocation): boolean =>
  stage !== 'none' && output !== '/dev/null';

/** Why an input that may have parallel loops goes to the compiler as it is. */
function whySkipped(invocation: Invocation, input: Input, passed: boolean): string | undefined {
  const { path, language } = input;
  if (!invocation.openmp || !generatesCode(invocation)) return undefined;
  if (isOurs(invocation, input))
    return passed ? 'omp2cl does not understand this command line' : undefined;
  if (language ? language === 'cpp-output' : extname(path) === '.i') {
    const hasLoops = !isFile(path) || hasParallelLoops({ preprocessed: readInput(path) });
    return hasLoops ? 'it is already preprocessed' : undefined;
  }
  return language === 'c' || isCSource(input) ? 'it is not a regular file' : undefined;
}

/** A project may mix C and C++, so even `--strict` only warns of this. */
function isParallelCxx({ path, language }: Input): boolean {
  const isCxx = language ? language === 'c++' : isCxxSource(path);
  return isCxx && isFile(path) && hasParallelLoops({ preprocessed: readInput(path) });
}

/** A makefile that does not know the compiler's name may drop `-fopenmp`, and the program still builds. */
function noticeIgnoredPragmas(invocation: Invocation, input: Input): void {
  const isMeant = invocation.openmp || optionWords(invocation, 'general').includes('-fno-openmp');
  if (isMeant || !generatesCode(invocation) || !isCSource(input) || !isFile(input.path)) return;
  const line = firstParallelLine(readInput(input.path));
  if (line === undefined) return;
  warn(
    `${input.path}:${line}: this file has OpenMP pragmas but is compiled without -fopenmp, so nothing in it is translated; add -fopenmp, or -fno-openmp if that is meant`,
  );
}

/** For a command that the compiler accepted: no C file is left out in silence. */
function reportSkipped(invocation: Invocation, passed: boolean, strict: boolean): void {
  for (const input of invocation.inputs) {
    if (invocation.openmp && invocation.stage !== 'none' && isParallelCxx(input))
      warn(`cannot translate ${input.path}: ${NOT_C}; it is compiled unchanged`);
    noticeIgnoredPragmas(invocation, input);
    const cause = whySkipped(invocation, input, passed);
    if (cause === undefined) continue;
    const problem = `cannot translate ${input.path === '-' ? 'standard input' : input.path}: ${cause}`;
    if (!strict) warn(`${problem}; it is compiled unchanged`);
    else {
      const output =
        invocation.stage === 'link' ? (invocation.output ?? 'a.out') : outputFor(invocation, input);
      if (isFile(output)) rmSync(output);
      throw new InputError(problem);
    }
  }
}

/** Commands that hold nothing to translate, and those that the compiler will refuse. */
function passesThrough(invocation: Invocation): boolean {
  const { stage, inputs, output } = invocation;
  if (stage === 'none') return true;
  if (output !== undefined && inputs.some(({ path }) => isSameFile(path, output))) return true;
  if (stage === 'link') return false;
  const sharesOutput = output !== undefined && inputs.filter((it) => !isForLinker(it)).length > 1;
  return sharesOutput || !inputs.some((input) => isOurs(invocation, input));
}

async function compileEach(build: Build): Promise<number> {
  let worst = 0;
  for (const input of build.invocation.inputs) {
    const job = { ...build, input, output: outputFor(build.invocation, input) };
    const ours = isOurs(build.invocation, input);
    const status = ours ? await compileSource(job) : handOver(build.compiler, plainCommand(job));
    worst = Math.max(worst, status);
  }
  return worst;
}

/** Coverage notes and the like are named after the object, so it then lies where GCC names them. */
function temporaryObject(invocation: Invocation, { path }: Input): string {
  const name = `${basename(path, extname(path))}.o`;
  const beside = `${invocation.output ?? 'a'}-${name}`;
  const named = optionWords(invocation, 'general').some(writesAuxiliaryFiles) && !isFile(beside);
  return named ? removeAtExit(beside) : join(scratchFolder(), name);
}

async function compileAndLink(build: Build): Promise<number> {
  const { invocation } = build;
  const args: Argument[] = [];
  let worst = 0;
  for (const arg of invocation.args) {
    if (arg.kind === 'input' && isOurs(invocation, arg)) {
      const output = temporaryObject(invocation, arg);
      worst = Math.max(worst, await compileSource({ ...build, input: arg, output }));
      args.push({ kind: 'input', path: output, language: undefined });
    } else {
      args.push(arg);
    }
  }
  if (worst !== 0) return worst;
  const { link } = await import('./link.js');
  // Clang warns of options that no input has a use for any longer.
  const spent = invocation.inputs.every((it) => isOurs(invocation, it) || isForLinker(it));
  const isUseful = (arg: Argument): boolean =>
    arg.kind === 'input' || !['preprocess', 'dependencies'].includes(arg.role);
  return link(build, spent ? args.filter(isUseful) : args);
}

/** Returns the exit status. Messages go to this process's stderr, as a compiler's do. */
export async function build(args: readonly string[], options: BuildOptions = {}): Promise<number> {
  const compiler = userCompiler(options.compiler, options.defaultCompiler);
  const invocation = parseInvocation(args);
  const strict = options.strict ?? false;
  const passed = passesThrough(invocation);
  const work = (): Build => ({
    compiler,
    invocation,
    strict,
    settings: readSettings(options),
    observe: options.observe,
    reasons: options.reasons,
    sarif: options.sarif,
  });
  const compile = invocation.stage === 'link' ? compileAndLink : compileEach;
  const status = passed ? handOver(compiler, args) : await compile(work());
  if (status === 0) reportSkipped(invocation, passed, strict);
  return status;
}
