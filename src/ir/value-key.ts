// Structural identity of values.

import { createHash } from 'node:crypto';
import type { Memory } from './memory.js';
import { operandsOf } from './traverse.js';
import type { Place, Value } from './value.js';

const memoryNumbers = new WeakMap<Memory, number>();
let memoriesNumbered = 0;

/** Longer keys become digests and are remembered, so that a shared operand is spelt out once. */
const LONGEST_KEY = 1000;
const longValues = new WeakMap<Value, string>();

/** Equal keys mean the same expression, whose result is the same while nothing it reads changes. */
export function keyOf(value: Value): string {
  const known = longValues.get(value);
  if (known) return known;
  const key = `${value.type} ${ownKey(value)}(${operandsOf(value).map(keyOf).join(',')})`;
  if (key.length <= LONGEST_KEY) return key;
  const digest = `#${createHash('sha256').update(key).digest('base64')}`;
  longValues.set(value, digest);
  return digest;
}

export function keyOfPlace({ memory, offset, type }: Place): string {
  if (!memoryNumbers.has(memory)) memoryNumbers.set(memory, memoriesNumbered++);
  return `${type} m${memoryNumbers.get(memory)}[${offset.key}]`;
}

function ownKey(value: Value): string {
  if (value.kind === 'constant') return Object.is(value.value, -0) ? '-0' : `${value.value}`;
  if (value.kind === 'read') return `v${value.variable.id}`;
  if (value.kind === 'index') return `[${value.index.key}]`;
  if (value.kind === 'load') return `${value.isVector ? 'vector ' : ''}${keyOfPlace(value)}`;
  return nameOf(value);
}

/** What a node does to its operands. */
export function nameOf(value: Value): string {
  if (value.kind === 'vector') {
    const { operation } = value;
    return `vector.${typeof operation === 'string' ? operation : operation.call}`;
  }
  if (value.kind === 'call') return value.name;
  if (value.kind === 'workItem') return `${value.query}${value.dimension}`;
  return 'operator' in value ? value.operator : value.kind;
}
