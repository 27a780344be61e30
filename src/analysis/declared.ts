// What an array's C type suggests about its shape. Programs may ignore their types, so these are
// hints for searches and estimates, never proofs.

import { sizeOf } from '../frontend/tree/types.js';
import type { Memory } from '../ir/memory.js';
import type { For } from '../ir/statement.js';
import { accessesOf } from '../ir/uses.js';
import type { Variable } from '../symbolic/variable.js';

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

const lengths = new WeakMap<Variable, number | undefined>();

/** The length of the declared dimension that a loop walks along. */
export function declaredLength({
  counter,
  body,
}: Pick<For, 'counter' | 'body'>): number | undefined {
  if (!lengths.has(counter)) {
    const access = accessesOf(body).find(
      ({ memory, offset }) => memory.kind === 'host' && offset.mentions(counter),
    );
    const stride = access?.offset.linearIn(counter)?.slope.constant;
    lengths.set(
      counter,
      access && stride ? lengthAt(access.memory, Math.abs(Number(stride))) : undefined,
    );
  }
  return lengths.get(counter);
}

function lengthAt(memory: Memory, stride: number): number | undefined {
  const strides = declaredStrides(memory);
  const at = strides.indexOf(stride);
  const whole = memory.kind === 'host' ? memory.objectBytes?.constant : undefined;
  const above = strides[at + 1] ?? Number(whole ?? 0);
  return at >= 0 && above > 0 ? above / stride : undefined;
}
