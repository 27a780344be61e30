// Explains a JSON compilation database, as if its C files were linked into one program.
import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { isCSource, parseInvocation } from '../toolchain/arguments.js';
import { findProgram, runCompiler, userCompiler, type Compiler } from '../toolchain/compiler.js';
import {
  hasParallelLoops,
  isCxxSource,
  NOT_C,
  preprocessorArguments,
  readSource,
} from '../toolchain/preprocess.js';
import { readSettings, type Settings } from '../toolchain/formats/settings.js';
import { causeOf, InputError } from '../toolchain/system/errors.js';
import { isFile, readInput } from '../toolchain/system/files.js';
import {
  explainAsLinked,
  firstErrorIn,
  noting,
  preprocessingFlags,
  type CompiledFile,
  type ExplainedBuild,
} from './explained.js';

interface Entry {
  readonly directory: string;
  readonly file: string;
  readonly words: readonly string[];
}

const LAUNCHER = /^(ccache|sccache|distcc|icecc)$/;
const C_COMPILER = /^([\w.]+-)*(cc|gcc|clang|mpicc|icx|nvc)(-[\d.]+)?$/;
const CXX_COMPILER = /(\+\+|cxx|icpx)(-[\d.]+)?$/;

/** By a shell's rules for quotes and backslashes. Nothing is expanded. */
export function splitCommand(command: string): string[] {
  const words: string[] = [];
  const pieces = /(\s+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)/sy;
  let word: string | undefined;
  while (pieces.lastIndex < command.length) {
    const match = pieces.exec(command);
    if (!match) throw new InputError('its "command" ends inside a quotation');
    const [, space, single, double, escaped, plain] = match;
    const text = single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? plain;
    if (space && word !== undefined) words.push(word);
    word = space ? undefined : (word ?? '') + text;
  }
  return word === undefined ? words : [...words, word];
}

function entryOf(value: unknown, home: string): Entry {
  if (!(value instanceof Object)) throw new InputError('it is not an object');
  const { directory, file, arguments: list, command } = value as Record<string, unknown>;
  if (typeof directory !== 'string') throw new InputError('it has no "directory"');
  if (typeof file !== 'string') throw new InputError('it has no "file"');
  const words = list ?? (typeof command === 'string' ? splitCommand(command) : undefined);
  if (!Array.isArray(words) || words.length === 0 || words.some((it) => typeof it !== 'string'))
    throw new InputError('it needs "arguments", a list of strings, or a "command"');
  if ([directory, file, ...(words as string[])].some((text) => text.includes('\0')))
    throw new InputError('it holds a null character');
  return { directory: resolve(home, directory), file, words: words as string[] };
}

function entriesIn(path: string, contents: Buffer): Entry[] {
  const text = contents.toString().replace(/^\uFEFF/, '');
  let list: unknown;
  try {
    list = JSON.parse(text);
  } catch (error) {
    const [, offset] = /at position (\d+)/.exec(causeOf(error)) ?? [];
    const line = offset ? `:${text.slice(0, Number(offset)).split('\n').length}` : '';
    throw new InputError(
      `${path}${line}: this is not JSON: ${causeOf(error).replace(/\s+/g, ' ')}`,
    );
  }
  if (!Array.isArray(list)) throw new InputError(`${path}: this is not a list of compile commands`);
  return list.map((value, at) => {
    try {
      return entryOf(value, dirname(path));
    } catch (error) {
      throw new InputError(`${path}: entry ${at + 1}: ${causeOf(error)}`);
    }
  });
}

interface Command {
  /** The last part of the compiler's path. */
  readonly name: string;
  readonly args: readonly string[];
  readonly own: { model?: string; tuning?: string; native?: boolean };
}

/** Takes off launchers such as ccache, and omp2cl with its own options. */
function commandOf({ words, directory }: Entry): Command {
  const rest = [...words];
  while (LAUNCHER.test(basename(rest[0] ?? ''))) rest.shift();
  let name = basename(rest.shift() ?? '');
  if (/^omp2cl(\.js)?$/.test(name)) name = rest.shift() ?? '';
  name = name.replace(/^omp2cl-|\.js$/g, '');
  const [args, own]: [string[], Command['own']] = [[], {}];
  for (let word; (word = rest.shift()) !== undefined;) {
    const [, option, joined] = /^--(model|tuning|sarif|compiler)(?:=(.*))?$/s.exec(word) ?? [];
    const value = option && (joined ?? rest.shift() ?? '');
    if (option === 'tuning') own.tuning = resolve(directory, value ?? '');
    else if (option === 'compiler' && C_COMPILER.test(basename(value ?? '')))
      name = basename(value ?? '');
    else if (word === '--no-native') own.native = false;
    else if (word.startsWith('@')) args.push(`@${resolve(directory, word.slice(1))}`);
    else if (!option && !['--strict', '--reasons'].includes(word)) args.push(word);
  }
  return { name, args, own };
}

/** The database does not get to name a command to run: only a compiler on the user's own path. */
function compilerFor({ name }: Command): Compiler {
  const isUsable = !process.env.OMP2CL_CC && C_COMPILER.test(name) && findProgram(name);
  return isUsable ? [name] : userCompiler();
}

function compiledFile(entry: Entry, command: Command, path: string, given: Settings): CompiledFile {
  const { directory } = entry;
  if (!statSync(directory, { throwIfNoEntry: false })?.isDirectory())
    throw new InputError(`its directory ${directory} does not exist`);
  const source = readSource(resolve(directory, path));
  const flags = preprocessingFlags(command.args);
  const compiler = compilerFor(command);
  const run = (args: readonly string[]): Buffer => {
    const { status, stdout, stderr } = runCompiler(compiler, args, directory);
    if (status !== 0) throw new InputError(`it does not compile (${firstErrorIn(stderr)})`);
    return stdout;
  };
  const preprocessed = run(preprocessorArguments(path, flags));
  // The front end takes valid C for granted.
  run([...flags, '-w', '-fsyntax-only', '-x', 'c', resolve(directory, path)]);
  const own = readSettings(command.own);
  const settings = {
    tuning: given.tuning ?? own.tuning,
    native: given.native === false ? false : own.native,
  };
  return { text: { path, source, preprocessed, flags, directory }, settings };
}

export function explainDatabase(path: string, contents: Buffer, given: Settings): ExplainedBuild {
  const [problems, notes]: [string[], string[]] = [[], []];
  const seen = new Set<string>();
  const compiled = entriesIn(path, contents).flatMap((entry) => {
    const [command, whole] = [commandOf(entry), resolve(entry.directory, entry.file)];
    return noting(problems, entry.file, (): CompiledFile[] => {
      const { inputs, openmp } = parseInvocation(command.args);
      const input = inputs.find((it) => resolve(entry.directory, it.path) === whole);
      const { path: spelt = entry.file, language } = input ?? {};
      const isCxx = language
        ? language === 'c++'
        : isCxxSource(spelt) || CXX_COMPILER.test(command.name);
      const isC = !isCxx && isCSource({ kind: 'input', path: spelt, language });
      if (isC && openmp) {
        // A file that is built for several targets is explained as the first builds it.
        if (seen.has(whole)) return [];
        seen.add(whole);
        return [compiledFile(entry, command, spelt, given)];
      }
      if ((isC || isCxx) && isFile(whole) && hasParallelLoops({ preprocessed: readInput(whole) }))
        notes.push(`${entry.file} is left out: ${isC ? 'it is compiled without -fopenmp' : NOT_C}`);
      return [];
    }).flat();
  });
  const build = explainAsLinked(compiled);
  return { ...build, problems: [...problems, ...build.problems], notes: [...new Set(notes)] };
}
