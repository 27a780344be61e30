// The limits of the floating types, as <float.h> gives them.

import type { Scalar } from '../../symbolic/variable.js';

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
