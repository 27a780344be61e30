// What an object carries for link time: the unit that it was compiled from. It lies in a section
// that the linker drops, as a line of JSON followed by the compressed source and preprocessed text.
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import type { UnitInput } from '../../frontend/tree/unit.js';
import type { Peers } from '../../analysis/residency/peers.js';
import type { ElfObject } from './elf.js';
import type { Settings } from './settings.js';

export const UNIT_SECTION = '.omp2cl';
const FORMAT = 1;

/** Present when loops stayed on the host for want of functions that another file may define. */
export interface Unfinished {
  readonly undefinedCallees: readonly string[];
  /** The lines of the loops that wait. Older objects list none. */
  readonly lines?: readonly number[];
  /** The compiler's working directory. */
  readonly directory: string;
  readonly strict: boolean;
  readonly settings: Settings;
}

/** Present when it has loops: what it tells other files, and how to translate it again. */
export interface Sharing {
  readonly peers: Peers;
  readonly settings: Settings;
}

export interface EmbeddedUnit {
  readonly sharing: Sharing | undefined;
  readonly path: string;
  readonly unfinished: Unfinished | undefined;
  text(): UnitInput;
}

interface Heading {
  readonly format: number;
  readonly path: string;
  readonly flags: readonly string[];
  readonly sourceBytes: number;
  readonly unfinished?: Unfinished | undefined;
  readonly sharing?: Sharing | undefined;
}

export function packUnit(text: UnitInput, unfinished?: Unfinished, sharing?: Sharing): Buffer {
  const { path, flags, source, preprocessed } = text;
  const heading: Heading = {
    format: FORMAT,
    path,
    flags,
    sourceBytes: source.length,
    unfinished,
    sharing,
  };
  const body = Buffer.concat([source, preprocessed]);
  const packed = deflateRawSync(body, { level: constants.Z_BEST_SPEED });
  return Buffer.concat([Buffer.from(`${JSON.stringify(heading)}\n`), packed]);
}

/** Undefined for an object with no unit, or with one in another format. */
export function embeddedUnit(object: ElfObject): EmbeddedUnit | undefined {
  const section = object.section(UNIT_SECTION);
  if (!section?.toString('latin1', 0, 32).startsWith(`{"format":${FORMAT},`)) return undefined;
  const end = section.indexOf('\n');
  const { path, flags, sourceBytes, unfinished, sharing } = JSON.parse(
    section.toString('utf8', 0, end),
  ) as Heading;
  return {
    path,
    unfinished,
    sharing,
    text() {
      const body = inflateRawSync(section.subarray(end + 1));
      const [source, preprocessed] = [body.subarray(0, sourceBytes), body.subarray(sourceBytes)];
      return { path, flags, source, preprocessed };
    },
  };
}
