// Explains what a build has made, or will make, so that nobody has to repeat its flags.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { embeddedUnit } from '../toolchain/formats/embedded-unit.js';
import { readArchive } from '../toolchain/formats/archive.js';
import { ElfObject } from '../toolchain/formats/elf.js';
import { readSettings, type SettingsPaths } from '../toolchain/formats/settings.js';
import { InputError } from '../toolchain/system/errors.js';
import { readInput } from '../toolchain/system/files.js';
import { explainDatabase } from './compile-commands.js';
import { explainAsLinked, type CompiledFile, type ExplainedBuild } from './explained.js';
import { kindOf } from './input-kind.js';
import { explainProgram } from './program.js';

export interface ExplainOptions extends SettingsPaths {
  /** Folders in which a program's files were compiled, if it is no longer near them. */
  readonly sources?: readonly string[] | undefined;
}

/** Objects hold their whole text, so they need no sources. */
function filesInObjects(path: string, contents: Buffer): CompiledFile[] {
  const members = readArchive(path, contents)?.members ?? [{ contents }];
  const files = members.flatMap((member) => {
    const object = ElfObject.read(member.contents);
    const unit = object && embeddedUnit(object);
    return unit ? { text: unit.text(), settings: unit.sharing?.settings ?? {} } : [];
  });
  if (files.length > 0) return files;
  throw new InputError(
    `${path} was not compiled by \`omp2cl cc\` with -fopenmp, or was stripped of its .omp2cl section`,
  );
}

/**
 * Takes programs, shared libraries, and `compile_commands.json` files or their folders. Objects and
 * static libraries are explained as if they were linked together.
 */
export function explainBuild(
  paths: readonly string[],
  options: ExplainOptions = {},
): ExplainedBuild {
  const objects: CompiledFile[] = [];
  const builds = paths.flatMap((given) => {
    const isFolder = statSync(given, { throwIfNoEntry: false })?.isDirectory();
    const path = isFolder ? join(given, 'compile_commands.json') : given;
    const [contents, kind] = [readInput(path), kindOf(path)];
    if (kind === 'database') return explainDatabase(path, contents, readSettings(options));
    if (kind === 'source')
      throw new InputError(`${path} is not a program, an object or a compile_commands.json`);
    if (options.model !== undefined || options.tuning !== undefined || options.native === false)
      throw new InputError(`${path} is built already, with options of its own`);
    if (kind === 'foreign')
      throw new InputError(`${path} is not 64-bit ELF; give its compile_commands.json instead`);
    if (kind === 'program')
      return explainProgram(path, contents, ElfObject.readAny(contents), options.sources ?? []);
    objects.push(...filesInObjects(path, contents));
    return [];
  });
  builds.push(explainAsLinked(objects));
  return {
    files: builds.flatMap(({ files }) => files),
    problems: builds.flatMap(({ problems }) => problems),
    notes: builds.flatMap(({ notes }) => notes),
  };
}
