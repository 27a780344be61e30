// The lanes of a vector, and constructors for vector values. The number of lanes follows the
// device, so it is a variable here, and a constant by the time that the kernel is compiled.

import { forEach, read } from '../../../ir/build.js';
import { machine } from '../../../ir/plan.js';
import type { Body, For } from '../../../ir/statement.js';
import type { Value, VectorOperation } from '../../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../../symbolic/polynomial.js';
import { newVariable, type Scalar, type Variable } from '../../../symbolic/variable.js';

/** The fraction of a native vector that one lane gets. */
export type LaneBytes = 4 | 8;

/** Devices with wider vectors are treated as having this width. */
export const WIDEST_VECTOR = 64;

/** A power of two from 2 to 16. Every kernel with vectors starts by assigning it. */
export const lanes = newVariable('lanes', 'long');

export function laneCount(laneBytes: LaneBytes): Polynomial {
  return poly(machine.vectorBytes).min(WIDEST_VECTOR).div(laneBytes).max(2);
}

/** The number of lanes that storage must have room for. */
export function mostLanes(laneBytes: LaneBytes): number {
  return WIDEST_VECTOR / laneBytes;
}

export function newVector(name: string, type: Scalar): Variable {
  return { ...newVariable(name, type), isVector: true };
}

export function vector(
  operation: VectorOperation['operation'],
  type: Scalar,
  ...operands: readonly Value[]
): Value {
  return { kind: 'vector', type, operation, operands };
}

export function broadcast(scalar: Value): Value {
  return vector('broadcast', scalar.type, scalar);
}

export function blend(mask: Value, whenSet: Value, whenClear: Value): Value {
  return vector('select', whenSet.type, mask, whenSet, whenClear);
}

export function anyLane(mask: Variable): Value {
  return vector('any', 'bool', read(mask));
}

export function extract(source: Variable, lane: Variable): Value {
  return vector('extract', source.type, read(source), read(lane));
}

export function unrolled(counter: Variable, count: Operand, body: Body): For {
  return { ...forEach(counter, 0, count, body), unrolled: true };
}
