// The C runtime as programs get it: one source file and its header, or an object built once for
// each compiler and kept in the cache.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, runCompiler, type Compiler } from './compiler.js';
import { InputError } from './errors.js';
import { cacheFolder, isFile, packageFile, scratchFolder, writeWhole } from './files.js';

export const RUNTIME_HEADER = 'omp2cl.h';
export const RUNTIME_SOURCE = 'omp2cl.c';
export const RUNTIME_LIBRARIES = ['-ldl', '-lm', '-pthread'] as const;

/** Options that objects must share to be linked together, or to be checked by one sanitizer. */
const ABI_OPTION =
  /^(-m(32|64|x32|abi=.*|cmodel=.*|float-abi=.*|macosx-version-min=.*)|--target=.*|--sysroot=.*|-fopenmp=.*|-f(no-)?sanitize.*)$/;
const ABI_OPTION_WITH_VALUE = /^(-target|-arch|-isysroot|--sysroot)$/;

const readPart = (name: string): string => readFileSync(packageFile('src/runtime', name), 'utf8');

export const runtimeHeader = (): string => readPart(RUNTIME_HEADER);

/** Every file of the runtime in one, with each internal header in place of its first inclusion. */
export function runtimeSource(): string {
  const seen = new Set([RUNTIME_HEADER]);
  const inline = (name: string): string => {
    if (seen.has(name)) return '';
    seen.add(name);
    const text = readPart(name).replace(/^#include "(.+)".*\n/gm, (_, it: string) => inline(it));
    return `\n/* ---- ${name} ---- */\n${text}`;
  };
  const sources = readdirSync(packageFile('src/runtime')).filter((name) => name.endsWith('.c'));
  return [
    '/* The omp2cl runtime, in one file. Compile it once into each translated program.\n\n',
    `${readFileSync(packageFile('LICENSE'), 'utf8')}*/\n`,
    '#ifndef _GNU_SOURCE\n#define _GNU_SOURCE\n#endif\n',
    `#include "${RUNTIME_HEADER}"\n`,
    ...['base.h', ...sources.sort()].map(inline),
  ].join('');
}

/** Changes when any program of the command is replaced. */
function identify(compiler: Compiler): unknown[] {
  return compiler.map((word) => {
    const path = findProgram(word);
    if (path === undefined) return word;
    const { size, mtimeMs } = statSync(path);
    return [word, realpathSync(path), size, mtimeMs];
  });
}

/**
 * The path of the runtime's object for a program linked with these flags. Builds that run at once
 * may each compile it, and each then renames a whole file into place.
 */
export function runtimeObject(compiler: Compiler, linkFlags: readonly string[]): string {
  const abi = linkFlags.flatMap((flag, at) => {
    if (ABI_OPTION_WITH_VALUE.test(flag)) return linkFlags.slice(at, at + 2);
    return ABI_OPTION.test(flag) ? [flag] : [];
  });
  const flags = ['-O2', '-fPIC', '-fopenmp', '-w', ...abi];
  const [header, source] = [runtimeHeader(), runtimeSource()];
  const key = createHash('sha256').update(JSON.stringify([identify(compiler), flags]));
  const name = `omp2cl-${key.update(header).update(source).digest('hex').slice(0, 24)}.o`;
  const cached = join(cacheFolder('runtime'), name);
  if (isFile(cached) && statSync(cached).size > 0) return cached;

  const folder = scratchFolder();
  writeFileSync(join(folder, RUNTIME_HEADER), header);
  writeFileSync(join(folder, RUNTIME_SOURCE), source);
  const files = ['-x', 'c', join(folder, RUNTIME_SOURCE), '-o', join(folder, name)];
  const { status, stderr } = runCompiler(compiler, [...flags, '-c', ...files]);
  if (status !== 0) {
    throw new InputError(`${compiler.join(' ')} cannot compile the runtime:\n${stderr.toString()}`);
  }
  writeWhole(cached, readFileSync(join(folder, name)));
  return cached;
}

/** The text of the two files that translated code is built with, by name. */
export function runtimeFiles(): Record<typeof RUNTIME_HEADER | typeof RUNTIME_SOURCE, string> {
  return { [RUNTIME_HEADER]: runtimeHeader(), [RUNTIME_SOURCE]: runtimeSource() };
}
