// A file's kernels, inspectors and plans as a C file of their own, and the declarations by which the
// rest of the translation reaches them.

import { createHash } from 'node:crypto';

/** The names that a loop's description refers to, without their stem, and their declarators. */
const EXPORTS = {
  variants: 'const omp2cl_variant $[]',
  memories: 'const omp2cl_memory $[]',
  native: 'const omp2cl_native $',
  prepare: 'void $(omp2cl_value *, double *)',
  inspector: 'int $(omp2cl_value *, omp2cl_footprint *)',
  share: 'void $(const omp2cl_value *)',
} as const;

/** Definitions that depend on nothing of the user's file, and on nothing that the program changes. */
export interface LoopKernels {
  readonly stem: string;
  readonly lines: readonly string[];
  readonly exports: readonly (keyof typeof EXPORTS)[];
}

export interface KernelUnit {
  readonly text: Buffer;
  /** What stands in the place of a loop's definitions. */
  readonly declarations: (loop: LoopKernels) => readonly string[];
}

/**
 * Symbols are named after the unit's text, so two files can only clash if they define the very same
 * things. As weak symbols, either will then do.
 */
export function kernelUnit(helpers: readonly string[], loops: readonly LoopKernels[]): KernelUnit {
  const definitions = [helpers, ...loops.map(({ lines }) => lines)].flat().join('\n');
  const hash = createHash('sha256').update(definitions).digest('hex').slice(0, 16);
  const aliases = loops.flatMap(({ stem, exports }) =>
    exports.map((it) => `OMP2CL_EXPORT(${stem}_${it}, ${stem}_${it}_${hash});`),
  );
  const head = ['#line 1 "<omp2cl>"', '#include "omp2cl.h"', 'OMP2CL_GENERATED'];
  return {
    text: Buffer.from([...head, definitions, ...aliases, 'OMP2CL_LOUD', ''].join('\n')),
    declarations: ({ stem, exports }) =>
      exports.map(
        (it) =>
          `extern ${EXPORTS[it].replace('$', () => `${stem}_${it}`)} OMP2CL_IMPORT("${stem}_${it}_${hash}");`,
      ),
  };
}
