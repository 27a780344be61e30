// What an array's C type suggests about its shape. Programs may ignore their types, so these are
// hints for searches and estimates, never proofs.

import { sizeOf } from '../frontend/types.js';
import type { Memory } from '../ir/memory.js';

/** The bytes of an element, a row, a plane and so on: 8, 40, 400 for `double a[][10][5]`. */
export function declaredStrides(memory: Memory): number[] {
  const strides: number[] = [];
  let type = memory.kind === 'host' ? memory.pointee : undefined;
  for (; type; type = type.kind === 'array' ? type.element : undefined) {
    const size = sizeOf(type);
    if (size && size !== strides[0]) strides.unshift(size);
  }
  return strides;
}

/** The length of the dimension whose elements lie this far apart. */
export function declaredExtent(memory: Memory, stride: number): number | undefined {
  const strides = declaredStrides(memory);
  const at = strides.indexOf(stride);
  const whole = memory.kind === 'host' ? memory.objectBytes?.constant : undefined;
  const above = strides[at + 1] ?? Number(whole ?? 0);
  return at >= 0 && above > 0 ? above / stride : undefined;
}
