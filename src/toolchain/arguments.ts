// Reads a GCC or Clang command line far enough to tell inputs from options, and to know which
// step each option belongs to. An option that is not known here goes to every step.
import { existsSync, readFileSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { InputError } from './system/errors.js';
import { isFile } from './system/files.js';
import { lacksValue, readOption } from './formats/spellings.js';
import { splitWords } from './formats/words.js';

export type Role = 'output' | 'stage' | 'dependencies' | 'preprocess' | 'link' | 'general';

export interface Option {
  readonly kind: 'option';
  readonly role: Role;
  /** The option, and its value when that is a word of its own. */
  readonly words: readonly string[];
}

export interface Input {
  readonly kind: 'input';
  readonly path: string;
  /** From the last `-x` before it. */
  readonly language: string | undefined;
}

export type Argument = Option | Input;

export interface Invocation {
  readonly args: readonly Argument[];
  readonly inputs: readonly Input[];
  /** How far the compiler is to go. `none` generates no code, as with `-E` or `--version`. */
  readonly stage: 'none' | 'assembly' | 'object' | 'link';
  readonly output: string | undefined;
  readonly openmp: boolean;
}

const NO_CODE =
  /^(-E|-MM?|-###|-fsyntax-only|--analyze|--version|--(target-)?help.*|--?print-.*|-dump(full)?version|-dumpmachine|-dumpspecs)$/;

const ROLES: readonly (readonly [Role, RegExp])[] = [
  ['output', /^-o(?!bject-file-name|bjcmt-)/],
  ['stage', /^-[cS]$/],
  ['dependencies', /^(-M(M?D$|[PG]$|[FJQT])|-Wp,-M)/],
  ['preprocess', /^(-[DIU]|-i(nclude|macros|quote|system|dirafter)|-Wp,|-nostdinc$|-undef$)/],
  ['link', /^-([LlTuz]|Wl,|fuse-ld=|static|shared|(rtlib|unwindlib)=)/],
  ['link', /^-(e|r|s|Xlinker|rdynamic|pie|no-pie|nostdlib|nostartfiles|nodefaultlibs)$/],
  ['link', /^-(framework|rpath|dynamiclib|bundle|install_name|\w+_version)$/],
];

/** The value of an option that may be spelled `-o x` or `-ox`. */
export function valueOf({ words: [name = '', separate] }: Option): string {
  return separate ?? name.slice(2);
}

/** After an option that is not known here, a word that cannot be an input must be its value. */
function isStrayValue(word: string | undefined): word is string {
  return word !== undefined && !/^[-@]|\.[a-zA-Z+]+$/.test(word) && !existsSync(word);
}

function classify(words: readonly string[]): Argument[] {
  const args: Argument[] = [];
  let language: string | undefined;
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? '';
    if (word === '-' || !word.startsWith('-')) {
      args.push({ kind: 'input', path: word, language });
      continue;
    }
    const [spelled, taken] = readOption(words, at);
    const [name = ''] = spelled;
    const role = ROLES.find(([, pattern]) => pattern.test(name))?.[0] ?? 'general';
    at += taken - 1;
    const next = words[at + 1];
    const isOpen = role === 'general' && taken === 1 && !/=|^-x/.test(name) && !language;
    const stray = isOpen && isStrayValue(next) ? [next] : [];
    at += stray.length;
    const option: Option = { kind: 'option', role, words: [...spelled, ...stray] };
    if (!name.startsWith('-x')) args.push(option);
    else language = valueOf(option) === 'none' ? undefined : valueOf(option);
  }
  return args;
}

export function parseInvocation(commandLine: readonly string[]): Invocation {
  const words = expandResponseFiles(commandLine);
  const args = classify(words);
  const options = args.filter((arg) => arg.kind === 'option');
  const inputs = args.filter((arg) => arg.kind === 'input');
  const names = options.map((option) => option.words[0] ?? '');
  const output = options.findLast((option) => option.role === 'output');
  const isCutShort = options.some((option) => lacksValue(option.words));
  const linksLibraries = names.some((name) => /^-(l|Wl,)/.test(name));
  const idle = (inputs.length === 0 && !linksLibraries) || names.some((it) => NO_CODE.test(it));
  const stage = names.includes('-S') ? 'assembly' : names.includes('-c') ? 'object' : 'link';
  const openmp = options
    .flatMap((option) =>
      option.words.flatMap((word) => (word.startsWith('-Wp,') ? word.split(',') : word)),
    )
    .findLast((word) => /^-f(no-)?openmp(=|$)/.test(word));
  return {
    args,
    inputs,
    stage: idle || isCutShort ? 'none' : stage,
    output: output && valueOf(output),
    openmp: openmp?.startsWith('-fopenmp') ?? false,
  };
}

/** The words of every option that has one of the roles, in their order. */
export function optionWords(invocation: Invocation, ...roles: Role[]): string[] {
  return invocation.args.flatMap((arg) =>
    arg.kind === 'option' && roles.includes(arg.role) ? arg.words : [],
  );
}

export function argumentWords(arg: Argument): readonly string[] {
  if (arg.kind === 'option') return arg.words;
  return arg.language ? ['-x', arg.language, arg.path, '-x', 'none'] : [arg.path];
}

export function isCSource({ path, language }: Input): boolean {
  return path !== '-' && (language ? language === 'c' : extname(path) === '.c');
}

/** The file that the compiler writes for one input, with `-c` or `-S`. */
export function outputFor(invocation: Invocation, { path }: Input): string {
  const suffix = invocation.stage === 'assembly' ? '.s' : '.o';
  return invocation.output ?? basename(path, extname(path)) + suffix;
}

/** The user's `-MD` options, with the file and target that the compiler would choose spelled out. */
export function dependencyOptions(invocation: Invocation, input: Input): string[] {
  const words = optionWords(invocation, 'dependencies');
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  if (!has(/^-MM?D$/)) return words;
  const target = invocation.output ?? `${basename(input.path, extname(input.path))}.o`;
  const file = `${target.slice(0, target.length - extname(target).length)}.d`;
  return [
    ...words,
    ...(has(/^-MF/) ? [] : ['-MF', file]),
    ...(has(/^-M[TQ]/) ? [] : ['-MQ', target]),
  ];
}

/** With such an option the compiler, or the program, uses files named after the object. */
export function writesAuxiliaryFiles(flag: string): boolean {
  return /^(--?coverage|-ftest-coverage|-fprofile-(arcs|generate|use)|-gsplit-dwarf|--?save-temps|-fstack-usage|-fdump-|-fcallgraph-info|-ftime-trace|-fsave-optimization-record|-fbranch-probabilities|-fproc-stat-report)/.test(
    flag,
  );
}

/** With such an option the compiler runs programs, or reads options, that the command does not show. */
export function runsPrograms(flag: string): boolean {
  return /^(-wrapper|-fplugin|-fpass-plugin|--?specs|-B|--prefix|-Xclang|--config|@)/.test(flag);
}

const MAX_RESPONSE_DEPTH = 32;

/** Replaces each `@file` by the words in it. Like the compiler, it keeps one that names no file. */
export function expandResponseFiles(args: readonly string[], depth = 0): string[] {
  return args.flatMap((arg) => {
    const path = arg.slice(1);
    if (!arg.startsWith('@') || !isFile(path)) return [arg];
    if (depth === MAX_RESPONSE_DEPTH) throw new InputError(`response file ${path} includes itself`);
    const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
    return expandResponseFiles(splitWords(text), depth + 1);
  });
}
