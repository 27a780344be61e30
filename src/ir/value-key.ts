// Structural identity of values.

import type { Memory } from './memory.js';
import { operandsOf } from './traverse.js';
import type { Place, Value } from './value.js';

const memoryNumbers = new WeakMap<Memory, number>();
let memoriesNumbered = 0;

/** Equal keys mean the same expression, whose result is the same while nothing it reads changes. */
export function keyOf(value: Value): string {
  return `${value.type} ${ownKey(value)}(${operandsOf(value).map(keyOf).join(',')})`;
}

export function keyOfPlace({ memory, offset, type }: Place): string {
  if (!memoryNumbers.has(memory)) memoryNumbers.set(memory, memoriesNumbered++);
  return `${type} m${memoryNumbers.get(memory)}[${offset.key}]`;
}

function ownKey(value: Value): string {
  if (value.kind === 'constant') return Object.is(value.value, -0) ? '-0' : `${value.value}`;
  if (value.kind === 'read') return `v${value.variable.id}`;
  if (value.kind === 'index') return `[${value.index.key}]`;
  if (value.kind === 'load') return keyOfPlace(value);
  if (value.kind === 'call') return value.name;
  if (value.kind === 'workItem') return `${value.query}${value.dimension}`;
  return 'operator' in value ? value.operator : value.kind;
}
