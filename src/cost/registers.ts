// What things take of a GPU's 32-bit registers. `npm run bench:registers` holds the kernels that
// these weights lead to against what AMD's and NVIDIA's compilers allocate.

import { bytesOf, type Scalar } from '../symbolic/variable.js';

/** With more for each work-item, a unit of 65,536 registers cannot hold two groups of 256. */
export const MOST_REGISTERS = 128;

export const REGISTERS = {
  /** Positions, bounds and the addresses of results. */
  kernel: 24,
  /** The address of an unrolled fetch, and each of its subscripts. Compilers hoist both. */
  fetch: 2,
  subscript: 2,
  /** The temporaries of a math function, which a compiler interleaves with those of other points. */
  call: 6,
  /** What an estimate may fall short by. */
  margin: 16,
} as const;

/** Conditions have registers of their own. */
export function registersOf(type: Scalar): number {
  return type === 'bool' ? 0 : Math.ceil(bytesOf(type) / 4);
}
