// Rounding to whole numbers is one instruction on a CPU, but PoCL's built-ins take dozens. Where the
// device's compiler is Clang and the processor has the instruction, kernels ask for it by name.

import type { Scalar } from '../../symbolic/variable.js';
import type { Program } from './program.js';

/** Clang's names for their vector forms. */
const ELEMENTWISE: Readonly<Record<string, string>> = {
  floor: 'floor',
  ceil: 'ceil',
  trunc: 'trunc',
  rint: 'roundeven',
};

/** What to call in place of a built-in, if anything. */
export function roundingFunction(
  name: string,
  type: Scalar,
  shape: 'scalar' | 'vector',
  program: Program,
): string | undefined {
  const elementwise = ELEMENTWISE[name];
  if (!elementwise || program.variant.device === 'gpu') return undefined;
  const [own, builtIn] =
    shape === 'vector'
      ? [`omp2cl_${name}_lanes`, `__builtin_elementwise_${elementwise}`]
      : [`omp2cl_${name}_one_${type}`, `__builtin_${name}${type === 'float' ? 'f' : ''}`];
  return program.define(own, [
    '#if (defined __SSE4_1__ || defined __aarch64__) && __clang_major__ >= 14',
    `#define ${own} ${builtIn}`,
    '#else',
    `#define ${own} ${name}`,
    '#endif',
  ]);
}
