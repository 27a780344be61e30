// What translation says about each loop. `explain --json` prints these records as they are.

import type { Step } from './ir/plan.js';
import type { ReasonId } from './ir/refusal.js';

export interface SourcePoint {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The text of that line. */
  readonly source: string;
}

/** The point is the loop's directive. */
interface Heading extends SourcePoint {
  readonly function: string;
  /** The directive's name, unless it is one that divides a loop among threads or teams. */
  readonly region?: string;
  readonly warnings: readonly Warning[];
}

export type LoopReport = Heading & (TranslatedLoop | HostLoop);
/** As much of a report as a build needs. */
export type Verdict = Heading & (Pick<TranslatedLoop, 'translated'> | HostLoop);

export interface TranslatedLoop {
  readonly translated: true;
  /** Whether iterations are proved to write disjoint data, or the pragma's word is taken. */
  readonly writes: 'proved' | 'trusted';
  readonly variants: readonly VariantReport[];
  /** Absent where native kernels would gain nothing, or cannot run. */
  readonly native?: NativeReport | undefined;
  /** Those around it, in its own function or in a caller. Each is listed under its first parallel loop. */
  readonly serialLoops?: readonly SerialLoopReport[];
}

/** The point is the serial loop's `for`. */
export type SerialLoopReport = SourcePoint & {
  /** The lines of the parallel loops that it runs. */
  readonly loops: readonly number[];
} & (
    | {
        /** It forms a region with them, which one launch runs. */
        readonly joined: true;
        readonly steps: readonly Step[];
        readonly variants: readonly VariantReport[];
        readonly native?: NativeReport | undefined;
      }
    | { readonly joined: false; readonly reason: string; readonly cause: SourcePoint }
  );

export interface NativeReport {
  readonly name: string;
  /** The program picks the widest that its processor has. */
  readonly instructionSets: readonly string[];
  readonly steps: readonly Step[];
  /** The estimated speed-up over the original loop, with the widest vectors of any processor. */
  readonly gain: number;
  /** The C for the last instruction set, without its inline helpers. */
  readonly kernel: string;
}

export interface HostLoop {
  readonly translated: false;
  readonly reason: string;
  readonly reasonId: ReasonId;
  readonly remedy: string;
  /** The construct that keeps the loop on the host. */
  readonly cause: SourcePoint;
}

export interface Warning {
  readonly message: string;
  readonly at: SourcePoint;
}

export interface VariantReport {
  readonly name: string;
  readonly device: 'any' | 'gpu' | 'cpu';
  readonly steps: readonly Step[];
  readonly layouts: readonly string[];
  /** The predicted fraction of coalesced warp accesses; absent for CPU variants. */
  readonly coalesced?: number | undefined;
  /** The 32-byte sectors predicted for one run, with typical sizes where the real ones are not known. */
  readonly sectors?: number | undefined;
  /** The OpenCL C source. */
  readonly kernel: string;
}
