// What a program says of each file in it: enough to translate that file again as the build did, and
// none of its text. An object has a line of JSON in a section that linkers join and never load.
import { createHash } from 'node:crypto';
import type { Peers } from '../analysis/residency/peers.js';
import type { UnitInput } from '../frontend/tree/unit.js';
import type { Verdict } from '../report.js';
import { ElfObject } from './formats/elf.js';
import { timeless } from './preprocess.js';
import type { Settings } from './formats/settings.js';

export const PROVENANCE_SECTION = '.omp2cl.files';
/** For a file with no parallel construct. Linkers drop it, and the files that call it keep a copy. */
const CALLEE_SECTION = '.omp2cl.callee';
export const PROVENANCE_FORMAT = 1;
/** Stands for the compiler's working directory, so that a build is the same bytes anywhere. */
export const WORKING_DIRECTORY = '\0';

/** What link-time translation knew beyond the file itself. */
export interface LinkContext {
  /** The files whose functions its loops could call. */
  readonly callees: readonly Provenance[];
  /** Functions of those files that the program defines twice, or wraps. */
  readonly contested: readonly string[];
  readonly peers?: Peers | undefined;
}

export interface Provenance {
  readonly format: number;
  readonly path: string;
  readonly flags: readonly string[];
  readonly compiler: 'gcc' | 'clang';
  /** Digests. */
  readonly source: string;
  readonly preprocessed: string;
  /** Absent for a file with no parallel construct. */
  readonly translation?: TranslationNote | undefined;
}

export interface TranslationNote {
  readonly verdicts: string;
  readonly settings: Settings;
  readonly link?: LinkContext | undefined;
}

export const digestOf = (text: Buffer | string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 20);

/** A letter for each loop, by which a later translation shows that it has come to the same end. */
export const verdictsOf = (loops: readonly Verdict[]): string =>
  loops.map(({ translated }) => (translated ? 'k' : '-')).join('');

const namesDirectory = (flags: readonly string[], directory: string): boolean =>
  directory !== '/' && flags.some((flag) => flag.includes(directory));

export function preprocessedDigest({ preprocessed, flags }: UnitInput, directory: string): string {
  const text = timeless(preprocessed);
  const spelt = Buffer.from(directory).toString('latin1');
  return digestOf(namesDirectory(flags, directory) ? text.replaceAll(spelt, '') : text);
}

export interface Translated {
  readonly loops: readonly Verdict[];
  readonly settings: Settings;
  readonly link?: LinkContext;
}

export function provenanceOf(text: UnitInput, directory: string, outcome?: Translated): Provenance {
  const { path, flags, source, preprocessed } = text;
  return {
    format: PROVENANCE_FORMAT,
    path,
    flags: namesDirectory(flags, directory)
      ? flags.map((flag) => flag.replaceAll(directory, WORKING_DIRECTORY))
      : flags,
    compiler: preprocessed.includes('\n#define __clang__ ') ? 'clang' : 'gcc',
    source: digestOf(source),
    preprocessed: preprocessedDigest(text, directory),
    translation: outcome && {
      verdicts: verdictsOf(outcome.loops),
      // The model steers only the run.
      settings: { tuning: outcome.settings.tuning, native: outcome.settings.native },
      link: outcome.link,
    },
  };
}

/** Anything but an ELF object is returned as it is. */
export function withProvenance(object: Buffer, provenance: Provenance): Buffer {
  const [elf, line] = [ElfObject.read(object), Buffer.from(`${JSON.stringify(provenance)}\n`)];
  if (!elf) return object;
  return provenance.translation
    ? elf.withUnloadedSection(PROVENANCE_SECTION, line)
    : elf.withExcludedSection(CALLEE_SECTION, line);
}

/** Of an object's file, as one whose functions are called. */
export function calleeProvenance(object: ElfObject | undefined): Provenance | undefined {
  const section = object?.section(PROVENANCE_SECTION) ?? object?.section(CALLEE_SECTION);
  const [line] = section?.toString().split('\n') ?? [];
  return line ? { ...(JSON.parse(line) as Provenance), translation: undefined } : undefined;
}
