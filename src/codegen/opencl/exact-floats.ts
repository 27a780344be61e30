// OpenCL lets a device round quotients and square roots of floats inexactly, and flush subnormal
// floats to zero. A program states what it relies on, so that the runtime can supply it or decline.

import type { Value } from '../../ir/value.js';
import type { Program } from './program.js';

/** As the runtime's `OMP2CL_NEEDS_SUBNORMALS` and its kin. */
export type FloatNeed = 'NEEDS_SUBNORMALS' | 'NEEDS_EXACT_DIVISION' | 'CALLS_EXACT_DIVISION';

/** The runtime defines functions of these names for a device whose own operations will not do. */
const REPLACEABLE = [
  '#ifndef OMP2CL_REPLACES_DIVISION',
  '#define omp2cl_divide(a, b) ((a) / (b))',
  '#define omp2cl_sqrt sqrt',
  '#endif',
];

/** Records that a value is computed. `-ffast-math` is the user's leave to differ. */
export function noteFloatNeeds(value: Value, program: Program): void {
  if (value.type !== 'float' || program.loop.reassociates) return;
  program.floatNeeds.add('NEEDS_SUBNORMALS');
  if (value.kind !== 'vector') return;
  const { operation } = value;
  if (typeof operation === 'object' ? operation.call === 'sqrt' : operation === '/') {
    program.floatNeeds.add('NEEDS_EXACT_DIVISION');
  }
}

/** What to call in place of a scalar operation, if anything. */
export function exactFunction(
  operation: string,
  type: Value['type'],
  program: Program,
): string | undefined {
  if (type !== 'float' || program.loop.reassociates) return undefined;
  if (operation !== '/' && operation !== 'sqrt') return undefined;
  program.floatNeeds.add('CALLS_EXACT_DIVISION');
  program.define('OMP2CL_REPLACES_DIVISION', REPLACEABLE);
  return operation === '/' ? 'omp2cl_divide' : 'omp2cl_sqrt';
}
