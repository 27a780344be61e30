// What an object carries for link time: the unit that it was compiled from. It lies in a section
// that the linker drops, as a line of JSON followed by the compressed source and preprocessed text.
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import type { ElfObject } from './elf.js';
import type { UnitText } from './preprocess.js';
import type { Settings } from './settings.js';

export const UNIT_SECTION = '.omp2cl';
const FORMAT = 1;

/** Present when loops stayed on the host for want of functions that another file may define. */
export interface Unfinished {
  readonly undefinedCallees: readonly string[];
  /** The compiler's working directory. */
  readonly directory: string;
  readonly strict: boolean;
  readonly settings: Settings;
}

export interface EmbeddedUnit {
  readonly path: string;
  readonly unfinished: Unfinished | undefined;
  text(): UnitText;
}

interface Heading {
  readonly format: number;
  readonly path: string;
  readonly flags: readonly string[];
  readonly sourceBytes: number;
  readonly unfinished?: Unfinished | undefined;
}

export function packUnit(text: UnitText, unfinished?: Unfinished): Buffer {
  const { path, flags, source, preprocessed } = text;
  const heading: Heading = { format: FORMAT, path, flags, sourceBytes: source.length, unfinished };
  const body = Buffer.concat([source, preprocessed]);
  const packed = deflateRawSync(body, { level: constants.Z_BEST_SPEED });
  return Buffer.concat([Buffer.from(`${JSON.stringify(heading)}\n`), packed]);
}

/** Undefined for an object with no unit, or with one in another format. */
export function embeddedUnit(object: ElfObject): EmbeddedUnit | undefined {
  const section = object.section(UNIT_SECTION);
  if (!section?.toString('latin1', 0, 32).startsWith(`{"format":${FORMAT},`)) return undefined;
  const end = section.indexOf('\n');
  const { path, flags, sourceBytes, unfinished } = JSON.parse(
    section.toString('utf8', 0, end),
  ) as Heading;
  return {
    path,
    unfinished,
    text() {
      const body = inflateRawSync(section.subarray(end + 1));
      const [source, preprocessed] = [body.subarray(0, sourceBytes), body.subarray(sourceBytes)];
      return { path, flags, source, preprocessed };
    },
  };
}
