// The limits of the floating types, as <float.h> gives them, and calls of built-ins on them.

import type { Scalar } from '../../symbolic/variable.js';
import { call } from '../../ir/build.js';
import type { Value } from '../../ir/value.js';

export interface FloatFormat {
  /** The smallest normal number. */
  readonly least: number;
  readonly greatest: number;
  readonly epsilon: number;
}

export function formatOf(type: Scalar): FloatFormat {
  return type === 'float'
    ? { least: 2 ** -126, greatest: 2 ** 128 - 2 ** 104, epsilon: 2 ** -23 }
    : { least: 2 ** -1022, greatest: Number.MAX_VALUE, epsilon: Number.EPSILON };
}

export const apply = (name: string, ...operands: [Value, ...Value[]]): Value =>
  call(name, operands[0].type, ...operands);
export const test = (name: string, ...operands: Value[]): Value => call(name, 'bool', ...operands);
