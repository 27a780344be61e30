// The C runtime as an object, built once for each compiler and kept in the cache.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { keyOf, readBytes, writeBytes } from './cache/store.js';
import { findProgram, runCompiler, type Compiler } from './compiler.js';
import { ElfObject } from './formats/elf.js';
import { InputError } from './system/errors.js';
import { isFile, scratchFolder, writeWhole } from './system/files.js';
import { ompHeaderFlags } from './openmp-flags.js';
import {
  RUNTIME_HEADER,
  RUNTIME_SOURCE,
  runtimeHeader,
  runtimeSource,
  versioned,
} from './runtime-source.js';

export const RUNTIME_ENTRY = versioned('omp2cl_begin');
export const RUNTIME_LIBRARIES = ['-ldl', '-pthread'] as const;

/** Options that objects must share to be linked together, or to be checked by one sanitizer. */
const ABI_OPTION =
  /^(-m(32|64|x32|abi=.*|cmodel=.*|float-abi=.*|macosx-version-min=.*)|--target=.*|--sysroot=.*|-fopenmp=.*|-fshort-enums|-f(no-)?sanitize.*)$/;
const ABI_OPTION_WITH_VALUE = /^(-target|-arch|-isysroot|--sysroot)$/;

export function abiFlags(programFlags: readonly string[]): string[] {
  return programFlags.flatMap((flag, at) => {
    if (ABI_OPTION_WITH_VALUE.test(flag)) return programFlags.slice(at, at + 2);
    return ABI_OPTION.test(flag) ? [flag] : [];
  });
}

const answers = new Map<string, Buffer>();

/** What the compiler prints for a question about itself, which one process need ask only once. */
function ask(compiler: Compiler, args: readonly string[]): Buffer {
  const question = JSON.stringify([compiler, args]);
  const answer = answers.get(question) ?? runCompiler(compiler, args).stdout;
  answers.set(question, answer);
  return answer;
}

/** They tell the version, the target and the C library, through any wrapper. */
export function predefinedMacros(compiler: Compiler, flags: readonly string[]): Buffer {
  return ask(compiler, [
    ...flags,
    '-w',
    '-E',
    '-dM',
    '-include',
    'limits.h',
    '-x',
    'c',
    '/dev/null',
  ]);
}

/** Joins objects into one. It asks the linker itself, since a wrapper such as mpicc would add its libraries. */
export function merge(compiler: Compiler, objects: readonly string[]): Buffer | undefined {
  const linker = ask(compiler, ['-print-prog-name=ld']).toString().trim();
  if (!findProgram(linker)) return undefined;
  const output = join(scratchFolder(), 'merged.o');
  const { status } = runCompiler(
    [linker],
    ['-r', ...objects.map((it) => resolve(it)), '-o', output],
  );
  if (status !== 0) return undefined;
  const merged = readFileSync(output);
  // GNU ld leaves this empty section, and a later link then puts all large common arrays at one address.
  ElfObject.read(merged)?.renameSection('LARGE_COMMON', '.lbss');
  return merged;
}

/** Many objects may bring the runtime; as a COMDAT group, it ends up in the program once. */
function grouped(compiler: Compiler, path: string): Buffer {
  const plain = readFileSync(path);
  const object = ElfObject.read(plain);
  const entry = object?.symbols().find(({ name }) => name === RUNTIME_ENTRY);
  if (!object || !entry) return plain;
  writeFileSync(path, object.asOneGroup(entry));
  // This moves the group in front of its members, where gold insists on finding it.
  return merge(compiler, [path]) ?? plain;
}

/** This process's own copies, which nothing can drop from the cache before the linker reads them. */
const built = new Map<string, string>();

/** The path of the runtime's object for a program built with these flags. */
export function runtimeObject(compiler: Compiler, programFlags: readonly string[]): string {
  return cachedObject(compiler, programFlags, runtimeSource(), (path) => grouped(compiler, path));
}

/**
 * Compiles C that includes the runtime's header. Builds that run at once may each compile it, and
 * each then renames a whole file into place.
 */
export function cachedObject(
  compiler: Compiler,
  programFlags: readonly string[],
  source: string,
  finished: (path: string) => Buffer = readFileSync,
): string {
  const shared = [...abiFlags(programFlags), ...ompHeaderFlags(programFlags)];
  const flags = ['-O2', '-fPIC', '-fopenmp', '-w', ...shared];
  const header = runtimeHeader();
  const name = `omp2cl-${keyOf(flags, predefinedMacros(compiler, flags), header, source)}.o`;
  const known = built.get(name);
  if (known) return known;

  const folder = scratchFolder();
  const path = join(folder, name);
  let object = readBytes('runtime', name);
  if (!object) {
    writeFileSync(join(folder, RUNTIME_HEADER), header);
    writeFileSync(join(folder, RUNTIME_SOURCE), source);
    const files = ['-x', 'c', join(folder, RUNTIME_SOURCE), '-o', path];
    const { status, stderr } = runCompiler(compiler, [...flags, '-c', ...files]);
    if (status !== 0)
      throw new InputError(
        `${compiler.join(' ')} cannot compile the runtime:\n${stderr.toString()}`,
      );
    writeBytes('runtime', name, (object = finished(path)));
  }
  writeFileSync(path, object);
  built.set(name, path);
  return path;
}

/**
 * Puts a copy of the runtime into a translated object, so that it links with any linker: g++,
 * gfortran, or the build of whoever uses the library. Where that cannot be done, the object is
 * left as it is, and linking through omp2cl supplies the runtime.
 */
export function includeRuntime(compiler: Compiler, flags: readonly string[], object: string): void {
  // The first hold no machine code yet, and the second keep tables that point into the group.
  if (flags.some((flag) => /^-f(lto|sanitize=)/.test(flag))) return;
  if (!isFile(object) || !ElfObject.read(readFileSync(object))) return;
  const runtime = runtimeObject(compiler, flags);
  if (!ElfObject.read(readFileSync(runtime))?.section('.group')) return;
  const merged = merge(compiler, [object, runtime]);
  if (merged) writeWhole(object, merged);
}
