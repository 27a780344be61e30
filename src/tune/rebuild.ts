// Builds the program under tuning again and again, in a scratch folder, with given schedules.

import { writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { ParallelLoop } from '../ir/loop.js';
import { argumentWords, parseInvocation } from '../toolchain/arguments.js';
import type { BuildOptions } from '../toolchain/build.js';
import { findProgram } from '../toolchain/compiler.js';
import { embeddedUnit } from '../toolchain/formats/embedded-unit.js';
import { causeOf, InputError } from '../toolchain/system/errors.js';
import { isFile, readInput, scratchFolder } from '../toolchain/system/files.js';
import {
  linkedFiles,
  respell,
  type LinkedFile,
  type LinkedObject,
} from '../toolchain/link-inputs.js';
import { readLinkNote, type LinkNote } from '../toolchain/cache/link-notes.js';
import { hasParallelLoops, readSource } from '../toolchain/preprocess.js';
import {
  buildOrThrow,
  sourceCommand,
  type Executable,
  type Subject,
} from '../toolchain/program.js';
import { formatTuning, isSamePlace, type Entry } from '../toolchain/formats/tuning-file.js';

export interface Built {
  readonly command: Executable['command'];
  /** The translated loops of each source file. */
  readonly loops: ReadonlyMap<string, readonly ParallelLoop[]>;
}

export type Rebuild = (entries: readonly Entry[]) => Promise<Built>;

export function rebuilderFor(subject: Subject): Rebuild {
  const recipe = 'sources' in subject ? fromSources(subject) : fromProgram(subject.command);
  const originals = new Map<LinkedObject, Buffer>();
  return async (entries) => {
    const folder = scratchFolder();
    const [executable, tuning] = [join(folder, recipe.name), join(folder, 'tuning.json')];
    writeFileSync(tuning, formatTuning(entries));
    const loops = new Map<string, readonly ParallelLoop[]>();
    const { directory, compiler, args } = recipe.note;
    const options: BuildOptions = {
      compiler,
      tuning,
      observe: (path, _, it) => loops.set(path, it),
    };

    const kept = parseInvocation(args).args.filter(
      (arg) => arg.kind === 'input' || !['output', 'dependencies'].includes(arg.role),
    );
    await inFolder(directory, async () => {
      const copies = new Map<string, string>();
      recipe.files ??= linkedFiles(kept);
      for (const file of recipe.files) {
        const replacements = await recompiled(file, entries, options, originals);
        if (replacements.size === 0) continue;
        const copy = join(scratchFolder(), basename(file.path));
        writeFileSync(copy, file.replacing(replacements));
        file.spellings.forEach((spelling) => copies.set(spelling, copy));
      }
      const words = kept.flatMap((arg) => argumentWords(respell(arg, copies)));
      await buildOrThrow([...words, '-w', '-o', executable], options);
    });
    return { command: recipe.command(executable), loops };
  };
}

interface Recipe {
  readonly name: string;
  readonly note: LinkNote;
  readonly command: (executable: string) => Executable['command'];
  /** What the link takes in, read once. */
  files?: readonly LinkedFile[];
}

function fromSources(subject: Extract<Subject, { sources: unknown }>): Recipe {
  subject.sources.forEach(readSource);
  return {
    name: basename(subject.sources[0] ?? 'program', '.c'),
    note: { directory: process.cwd(), compiler: [], args: sourceCommand(subject) },
    command: (executable) => [executable, ...(subject.args ?? [])],
  };
}

/** The program may stand after a launcher, such as `mpirun -n 2`. */
function fromProgram(words: readonly string[]): Recipe {
  const [first] = words;
  if (first === undefined) throw new InputError('name C sources, or a program built with omp2cl');
  for (const [at, word] of words.entries()) {
    const note = readLinkNote(findProgram(word) ?? word);
    if (!note) continue;
    const command: Recipe['command'] = (executable) => [
      at === 0 ? executable : first,
      ...words.with(at, executable).slice(1),
    ];
    return { name: basename(word), note, command };
  }
  if (!isFile(findProgram(first) ?? first))
    throw new InputError(`cannot run ${first}: no such program`);
  throw new InputError(
    `${first} has no translated loops, or was not linked here by \`omp2cl cc\`; link it again, or name its sources`,
  );
}

/** Each object with loops is compiled once with no tuning, and again whenever an entry names it. */
async function recompiled(
  file: LinkedFile,
  entries: readonly Entry[],
  options: BuildOptions,
  originals: Map<LinkedObject, Buffer>,
): Promise<Map<LinkedObject, Buffer>> {
  const replacements = new Map<LinkedObject, Buffer>();
  for (const object of file.objects) {
    const unit = object.elf && embeddedUnit(object.elf);
    if (!unit) continue;
    const isTuned = entries.some((entry) => isSamePlace(entry.file, unit.path));
    let contents = isTuned ? undefined : originals.get(object);
    if (!contents) {
      const text = unit.text();
      if (!hasParallelLoops(text)) continue;
      const output = join(scratchFolder(), basename(object.name));
      const command = [...text.flags, '-w', '-c', text.path, '-o', output];
      await inFolder(compiledIn(file.path, text.path), () => buildOrThrow(command, options));
      contents = readInput(output);
    }
    if (!isTuned) originals.set(object, contents);
    replacements.set(object, contents);
  }
  return replacements;
}

/** Objects do not say where they were compiled: it is here, or in a folder that holds the object. */
function compiledIn(object: string, source: string): string {
  if (isFile(source)) return process.cwd();
  for (let folder = dirname(object); ; folder = dirname(folder)) {
    if (isFile(resolve(folder, source))) return folder;
    if (folder === dirname(folder))
      throw new InputError(`cannot find ${source}, the source of ${object}`);
  }
}

async function inFolder(folder: string, work: () => Promise<void>): Promise<void> {
  const home = process.cwd();
  try {
    process.chdir(folder);
  } catch (error) {
    throw new InputError(`cannot build again in ${folder}: ${causeOf(error)}`);
  }
  await work().finally(() => process.chdir(home));
}
