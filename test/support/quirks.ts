// Settings of quirks.c, the OpenCL layer that behaves as real drivers do.
import { fileURLToPath } from 'node:url';
import { sharedLibrary } from './folders.js';

/** With any of these, 2^32 work-items are rejected, and a failed user event aborts. */
export interface Quirks {
  /**
   * Abort on buffers over the host's memory that overlap, cover part of a page or outlive their
   * pages, and refuse to pin unwritable ones for writing. An `integrated` device has this.
   */
  readonly pins?: boolean;
  /** Keep copies of such buffers, current only through map and unmap: all, or all but the first. */
  readonly caches?: 'all' | 'later';
  /** Grant every buffer, and fail its first use once so many bytes are in use. */
  readonly lateMemory?: number;
  /** Drop the `losesNth` command of this kind. Only its event says so. */
  readonly loses?: 'write' | 'read' | 'copy' | 'kernel';
  readonly losesNth?: number;
  /** Return from clFinish and from blocking reads without waiting. */
  readonly returnsEarly?: boolean;
  readonly roughDivision?: boolean;
  readonly noSubnormals?: boolean;
  /** The unit of profiling times. With 0 there are none. */
  readonly tickNanoseconds?: number;
  readonly pageBytes?: number;
  /** Be Apple's platform, on this version of the system. */
  readonly appleSystem?: string;
  /** The stage at which a program that was loaded from a binary fails. */
  readonly staleBinaries?: 'build' | 'kernel' | 'launch';
  /** Abort on a build without optimisation. */
  readonly optimises?: boolean;
  /** Of every kernel. */
  readonly largestGroup?: number;
  /** To save time, leave out the work-items from this one on, which must have nothing to do. */
  readonly idleFrom?: number;
  /** Pairs of `cpu`, `integrated`, `discrete` or `broken` and a count of units, for PoCL's devices. */
  readonly devices?: string;
  /** List the platform twice. */
  readonly listsTwice?: boolean;
}

export const quirksLibrary = () =>
  sharedLibrary('cc', fileURLToPath(new URL('quirks.c', import.meta.url)), ['-ldl']);

export function quirkVariables(quirks: Quirks): Record<string, string> {
  const variables = Object.entries(quirks).map(([name, value]) => [
    `TEST_QUIRK_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`,
    String(typeof value === 'boolean' ? Number(value) : (value ?? '')),
  ]);
  const changesSystem = quirks.pageBytes ?? quirks.appleSystem;
  return {
    ...Object.fromEntries(variables),
    ...(changesSystem && { LD_PRELOAD: quirksLibrary() }),
  };
}
