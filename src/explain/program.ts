// Explains a program or a shared library: finds the sources that it names, checks that they are the
// ones it was built from, and translates each again with what the link knew.
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { Unit, UnitInput } from '../frontend/tree/unit.js';
import { findProgram, runCompiler, userCompiler, type Compiler } from '../toolchain/compiler.js';
import { withoutFunctions } from '../toolchain/definitions.js';
import type { ElfObject } from '../toolchain/formats/elf.js';
import { readLinkNote } from '../toolchain/cache/link-notes.js';
import { preprocessorArguments } from '../toolchain/preprocess.js';
import {
  digestOf,
  preprocessedDigest,
  PROVENANCE_FORMAT,
  PROVENANCE_SECTION,
  verdictsOf,
  WORKING_DIRECTORY,
  type Provenance,
  type TranslationNote,
} from '../toolchain/provenance.js';
import { InputError } from '../toolchain/system/errors.js';
import { isFile } from '../toolchain/system/files.js';
import { parse, translate } from '../toolchain/translator.js';
import {
  explained,
  firstErrorIn,
  noting,
  preprocessingFlags,
  type ExplainedBuild,
  type ExplainedFile,
} from './explained.js';

const SEARCH_DEPTH = 2;
const MOST_FOLDERS = 5000;
/** Every folder has a file that is named by its whole path, so only the likeliest are tried. */
const MOST_ATTEMPTS = 8;

const isTexts = (value: unknown): boolean =>
  Array.isArray(value) && value.every((each) => typeof each === 'string');

function isWellFormed({ path, flags, source, preprocessed, translation }: Provenance): boolean {
  const { callees = [], contested = [] } = translation?.link ?? {};
  const hasSettings = !translation || translation.settings instanceof Object;
  return (
    [[path, source, preprocessed], flags, contested].every(isTexts) &&
    hasSettings &&
    callees.every(isWellFormed)
  );
}

function provenanceIn(path: string, contents: Buffer, elf: ElfObject | undefined): Provenance[] {
  const section = elf?.section(PROVENANCE_SECTION);
  if (!section) {
    throw new InputError(
      contents.includes('OMP2CL_OFFLOAD')
        ? `${path} does not list its sources: it was stripped of its ${PROVENANCE_SECTION} section, or built by an earlier omp2cl or with Clang's -flto. Build it again, or give its compile_commands.json`
        : `${path} was not built by \`omp2cl cc\` with -fopenmp, has no parallel construct, or was stripped of its ${PROVENANCE_SECTION} section`,
    );
  }
  const lines = new Set(section.toString().split('\n').filter(Boolean));
  return [...lines].map((line) => {
    try {
      const provenance = JSON.parse(line) as Provenance;
      if (provenance.format === PROVENANCE_FORMAT && isWellFormed(provenance)) return provenance;
    } catch {
      // It is reported below.
    }
    throw new InputError(`the list of sources in ${path} is damaged, or from a later omp2cl`);
  });
}

function subfolders(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name))
      .map(({ name }) => join(folder, name));
  } catch {
    return [];
  }
}

/** The folders and those a little below them, nearest first. A recursive make compiles in many. */
function withSubfolders(roots: readonly string[]): string[] {
  const found = new Set(roots);
  for (let [level, depth] = [roots, 0]; depth < SEARCH_DEPTH; depth++) {
    level = level.flatMap(subfolders).slice(0, MOST_FOLDERS);
    level.forEach((folder) => found.add(folder));
  }
  return [...found];
}

/** Finds each file's text as the compiler saw it. */
class Sources {
  private readonly folders: readonly string[];
  private readonly linker: Compiler | undefined;
  private readonly found = new Map<string, { text: UnitInput; unit: Unit }>();

  constructor(program: string, given: readonly string[]) {
    const note = readLinkNote(program);
    const home = dirname(realpathSync(program));
    const near = [note?.directory ?? [], home, process.cwd(), dirname(home)].flat();
    this.folders = [
      ...new Set([...withSubfolders(given.map((it) => resolve(it))), ...withSubfolders(near)]),
    ];
    const [name, ...words] = note?.compiler ?? [];
    this.linker = name !== undefined && findProgram(name) ? [name, ...words] : undefined;
  }

  /** A program does not get to name a command to run. The note of its link is the user's own. */
  private compilersFor({ compiler }: Provenance): Compiler[] {
    const usual: Compiler[] = [[compiler === 'clang' ? 'clang' : 'gcc']];
    const all = [this.linker ?? userCompiler(), userCompiler(), ...usual];
    const distinct = new Map(all.map((each) => [each.join(' '), each]));
    return [...distinct.values()].filter(([name], at) => at === 0 || findProgram(name));
  }

  private read(provenance: Provenance): UnitInput {
    const { path } = provenance;
    const present = this.folders.filter((folder) => isFile(resolve(folder, path)));
    if (present.length === 0) {
      const remedy = isAbsolute(path) ? '' : '; name the folder it was compiled in with --sources';
      throw new InputError(`it is no longer where it was compiled${remedy}`);
    }
    let problem = 'it has changed since the program was built';
    let attempts = 0;
    for (const directory of isAbsolute(path) ? present.slice(0, MOST_ATTEMPTS) : present) {
      const source = readFileSync(resolve(directory, path));
      if (digestOf(source) !== provenance.source) continue;
      const flags = preprocessingFlags(
        provenance.flags.map((flag) => flag.replaceAll(WORKING_DIRECTORY, () => directory)),
      );
      for (const compiler of this.compilersFor(provenance)) {
        const outcome = runCompiler(compiler, preprocessorArguments(path, flags), directory);
        const text = { path, source, preprocessed: outcome.stdout, flags, directory };
        if (preprocessedDigest(text, directory) === provenance.preprocessed) return text;
        if (attempts++ > 0) continue;
        problem =
          outcome.status === 0
            ? 'its headers have changed since the program was built, or OMP2CL_CC names another compiler'
            : `it no longer preprocesses (${firstErrorIn(outcome.stderr)})`;
      }
    }
    throw new InputError(problem);
  }

  load(provenance: Provenance): { text: UnitInput; unit: Unit } {
    const key = JSON.stringify({ ...provenance, translation: undefined });
    const known = this.found.get(key);
    if (known) return known;
    const text = this.read(provenance);
    const loaded = { text, unit: parse(text) };
    this.found.set(key, loaded);
    return loaded;
  }
}

function calleeUnit(callee: Provenance, sources: Sources): Unit {
  try {
    return sources.load(callee).unit;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`its loops call ${callee.path}, and ${error.message}`);
  }
}

function explainFile(
  provenance: Provenance,
  { verdicts, settings, link }: TranslationNote,
  sources: Sources,
): ExplainedFile {
  const { text, unit } = sources.load(provenance);
  const definitions = (link?.callees ?? [])
    .map((callee) => calleeUnit(callee, sources))
    .map((callee) => withoutFunctions(callee, (name) => link?.contested.includes(name) ?? false));
  const context = { definitions, guardMacros: false, settings, peers: link?.peers };
  const translation = translate(unit, context);
  if (verdictsOf(translation.loops) !== verdicts)
    throw new InputError('the omp2cl that built it translated other loops; build it again');
  return explained(text, unit, translation);
}

export function explainProgram(
  path: string,
  contents: Buffer,
  elf: ElfObject | undefined,
  folders: readonly string[],
): ExplainedBuild {
  const all = provenanceIn(path, contents, elf);
  const sources = new Sources(path, folders);
  const problems: string[] = [];
  const files = all.flatMap((provenance) => {
    const { translation } = provenance;
    if (!translation) return [];
    return noting(problems, provenance.path, () => explainFile(provenance, translation, sources));
  });
  return { files, problems, notes: [] };
}
