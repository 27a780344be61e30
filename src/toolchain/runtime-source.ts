// The C runtime as programs get it: one source file, and its header.
import { readdirSync, readFileSync } from 'node:fs';
import { packageFile } from './system/files.js';

export const RUNTIME_HEADER = 'omp2cl.h';
export const RUNTIME_SOURCE = 'omp2cl.c';

/**
 * Every global symbol of the runtime ends in this version, so that objects from releases with
 * different interfaces each keep their own runtime in one program. Raise it with the first change
 * to the header after a release. Version 1 has no suffix.
 */
export const INTERFACE_VERSION = 2;

/** The name under which the linker sees a function or variable of the runtime. */
export const versioned = (name: string): string => `${name}_v${INTERFACE_VERSION}`;

/** Macros that rename whatever the text declares with `marker`. */
function renamings(text: string, marker: string): string {
  const declarations = new RegExp(`^(?:__extension__ )?${marker} [^;]*;`, 'gm');
  const names = (text.match(declarations) ?? []).flatMap(
    (declaration) => /\bomp2cl_\w+(?=\s*[(;[])/.exec(declaration) ?? [],
  );
  return [...new Set(names)].map((name) => `#define ${name} ${versioned(name)}\n`).join('');
}

const readPart = (name: string): string => readFileSync(packageFile('src/runtime', name), 'utf8');

/** The file, with each header that has not been `seen` in place of its first inclusion. */
function inlined(name: string, seen: Set<string>): string {
  seen.add(name);
  return readPart(name)
    .replace('#pragma once\n', '')
    .replace(/^#include "(.+)".*\n/gm, (_, it: string) => section(it, seen));
}

function section(name: string, seen: Set<string>): string {
  return seen.has(name) ? '' : `\n/* ---- ${name} ---- */\n${inlined(name, seen)}`;
}

let header: string | undefined;

/** As a system header, it is exempt from whatever warnings the user has turned on. */
export function runtimeHeader(): string {
  if (header !== undefined) return header;
  const text = inlined(RUNTIME_HEADER, new Set());
  return (header = `#pragma GCC system_header\n${renamings(text, 'OMP2CL_API')}${text}`);
}

/** What the header declares, as the linker names it. */
export function publicSymbols(): string[] {
  const renamed = renamings(inlined(RUNTIME_HEADER, new Set()), 'OMP2CL_API');
  return renamed.match(/\w+$/gm) ?? [];
}

/** The folders of src/runtime. Each includes only from itself and from those before it. */
export const RUNTIME_LAYERS =
  'core objects team device report opencl memory checks policy launch native entry'.split(' ');

/** The C files of the runtime, by their paths in src/runtime. */
export const runtimeParts = (): string[] =>
  RUNTIME_LAYERS.flatMap((layer) =>
    readdirSync(packageFile('src/runtime', layer))
      .filter((name) => name.endsWith('.c'))
      .sort()
      .map((name) => `${layer}/${name}`),
  );

/** Every file of the runtime in one. */
export function runtimeSource(): string {
  const seen = new Set([RUNTIME_HEADER]);
  const text = ['core/base.h', ...runtimeParts()].map((name) => section(name, seen)).join('');
  return [
    '/* The omp2cl runtime, in one file. Compile it once into each translated program.\n\n',
    `${readFileSync(packageFile('LICENSE'), 'utf8')}*/\n`,
    '#ifndef _GNU_SOURCE\n#define _GNU_SOURCE\n#endif\n',
    `#include "${RUNTIME_HEADER}"\n`,
    renamings(text, 'INTERNAL'),
    text,
  ].join('');
}

/** The text of the two files that translated code is built with, by name. */
export function runtimeFiles(): Record<typeof RUNTIME_HEADER | typeof RUNTIME_SOURCE, string> {
  return { [RUNTIME_HEADER]: runtimeHeader(), [RUNTIME_SOURCE]: runtimeSource() };
}
