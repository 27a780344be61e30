// Compiles translated text in the place of the user's file. The text lives in another folder, yet
// `#include "..."` must find the same headers, and the object must name the user's file.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { UnitInput } from '../frontend/tree/unit.js';
import { colourFlags, runCompiler, type Compiler, type Outcome } from './compiler.js';
import { removeAtExit } from './system/exit.js';
import { cacheFolder, isFile, isSameFile, scratchFolder } from './system/files.js';
import { RUNTIME_HEADER, runtimeHeader } from './runtime-source.js';

export interface StandIn {
  readonly compiler: Compiler;
  readonly original: UnitInput;
  readonly translated: Buffer;
  /** The stage and the output, such as `-c -o x.o`. */
  readonly goal: readonly string[];
  /** The folder that the original's path and flags are relative to. */
  readonly directory: string;
}

const BYTE_ORDER_MARK = Buffer.from('\uFEFF');

/**
 * A folder that holds the runtime's header, and the text as `name`. The same source and flags get the
 * same folder, so that ccache recognises the command, unless the cache cannot take the files.
 */
function workFolder({ original, directory }: StandIn, name: string, text: Buffer): string {
  const fill = (folder: string): string => {
    writeFileSync(join(folder, RUNTIME_HEADER), runtimeHeader());
    writeFileSync(join(folder, name), text);
    return folder;
  };
  const command = JSON.stringify([directory, original.path, original.flags]);
  const key = createHash('sha256').update(command).digest('hex').slice(0, 24);
  try {
    const folder = join(cacheFolder('building'), key);
    mkdirSync(folder);
    return fill(removeAtExit(folder));
  } catch {
    return fill(scratchFolder());
  }
}

/**
 * `-iquote` serves nested inclusions too. This is true if one of them could then find a file beside
 * the source instead of the one that it found before.
 */
function couldShadowHeader({ original, directory }: StandIn): boolean {
  const home = resolve(directory, dirname(original.path));
  const neighbours = new Set(readdirSync(home));
  const entries = original.preprocessed.toString().matchAll(/^# 1 "(.*)" 1\b/gm);
  return [...entries].some(([, header = '']) =>
    header.split('/').some((part, at, parts) => {
      if (!neighbours.has(part)) return false;
      const rival = join(home, ...parts.slice(at));
      return isFile(rival) && !isSameFile(rival, resolve(directory, header));
    }),
  );
}

/** Otherwise debuggers would take the definitions on top for the first lines of the user's file. */
function withOwnName(translated: Buffer): Buffer {
  const marked = translated.subarray(0, BYTE_ORDER_MARK.length).equals(BYTE_ORDER_MARK);
  const text = translated.subarray(marked ? BYTE_ORDER_MARK.length : 0);
  return Buffer.concat([Buffer.from('#line 1 "<omp2cl>"\n'), text]);
}

/**
 * Translation moves the user's loops in memory, and a short one that comes to straddle a cache line
 * runs up to a sixth slower on x86. Clang takes the flag from version 14, and NVIDIA's compiler never.
 */
export function alignmentFlags({ preprocessed }: UnitInput): string[] {
  const defines = (macro: string): boolean => preprocessed.includes(`\n#define ${macro} `);
  const clang = /^#define __clang_major__ (\d+)/m.exec(preprocessed.toString('latin1'));
  const isAccepted = clang ? Number(clang[1]) >= 14 : !defines('__NVCOMPILER');
  return isAccepted && defines('__x86_64__') ? ['-falign-loops=32'] : [];
}

export function compileStandIn(standIn: StandIn): Outcome {
  const { compiler, original, translated, goal, directory } = standIn;
  const [name, text] = [basename(original.path), withOwnName(translated)];
  const folder = workFolder(standIn, name, text);
  const home = original.path.slice(0, -name.length);
  const besideSource = couldShadowHeader(standIn);
  const path = besideSource ? `${home}.omp2cl-${process.pid}-${name}` : join(folder, name);
  const search = besideSource ? folder : home || '.';
  if (besideSource) writeFileSync(removeAtExit(resolve(directory, path)), text);
  // The compiler splits a mapping at an equals sign, with no way to escape one.
  const mappings = [
    [`${folder}/`, home],
    [path, original.path],
  ].filter((pair) => !pair.join('').includes('='));
  try {
    return runCompiler(
      compiler,
      [
        ...['-iquote', search, ...colourFlags(), ...alignmentFlags(original), ...original.flags],
        ...mappings.map((pair) => `-ffile-prefix-map=${pair.join('=')}`),
        ...[...goal, '-x', 'c', path],
      ],
      directory,
    );
  } finally {
    rmSync(resolve(directory, path), { force: true });
  }
}
