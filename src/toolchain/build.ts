// Does what a compiler's command line asks: compiles each source in turn, then links.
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
import { isFile, isSameFile, removeAtExit, scratchFolder } from './files.js';
import { readSettings, type SettingsPaths } from './settings.js';

export interface BuildOptions extends SettingsPaths {
  readonly strict?: boolean | undefined;
  /** The real compiler's command, in place of OMP2CL_CC. */
  readonly compiler?: readonly string[];
  readonly observe?: Build['observe'];
}

const isOurs = ({ openmp }: Invocation, input: Input): boolean =>
  openmp && isCSource(input) && isFile(input.path);

/** Commands that hold nothing to translate, and those that the compiler will refuse. */
function passesThrough(invocation: Invocation): boolean {
  const { stage, inputs, output } = invocation;
  if (stage === 'none') return true;
  if (output !== undefined && inputs.some(({ path }) => isSameFile(path, output))) return true;
  if (stage === 'link') return false;
  const sharesOutput = output !== undefined && inputs.length > 1;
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
  const spent = invocation.inputs.every(
    (it) => isOurs(invocation, it) || /\.(o|a|so)$/.test(it.path),
  );
  const isUseful = (arg: Argument): boolean =>
    arg.kind === 'input' || !['preprocess', 'dependencies'].includes(arg.role);
  return link(build, spent ? args.filter(isUseful) : args);
}

/** Returns the exit status. Messages go to this process's stderr, as a compiler's do. */
export async function build(args: readonly string[], options: BuildOptions = {}): Promise<number> {
  const compiler = userCompiler(options.compiler);
  const invocation = parseInvocation(args);
  if (passesThrough(invocation)) return handOver(compiler, args);
  const strict = options.strict ?? false;
  const work = {
    compiler,
    invocation,
    strict,
    settings: readSettings(options),
    observe: options.observe,
  };
  return invocation.stage === 'link' ? compileAndLink(work) : compileEach(work);
}
