// Accumulations into a thread's part of a memory. They become a reduction with an element for each
// thread where the places are known, and otherwise atomic updates.

import type { HostMemory, Memory } from '../../ir/memory.js';
import type { Body, Reduction } from '../../ir/statement.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, isFloating, type Variable } from '../../symbolic/variable.js';
import {
  accumulationsOf,
  asAccumulation,
  isLogical,
  replaceAccumulations,
  type Accumulation,
} from './accumulations.js';
import { accumulateSafely } from './critical-sections.js';
import { builtInReduction } from './operators.js';

export interface SumContext {
  readonly workspace: Workspace;
  readonly thread: Variable;
  readonly busyThreads: () => Polynomial;
}

/** Undefined if the loop does more with the memory than accumulate. */
export function asThreadSums(body: Body, memory: Memory, context: SumContext): Body | undefined {
  const found = accumulationsOf(body, memory);
  if (!found) return undefined;
  const { workspace } = context;
  // A reduction stores to all its elements, which a part of the program's own array may not allow.
  const isTable =
    memory.kind === 'host' && workspace.inputs.get(memory.base)?.source.kind === 'table';
  const reduced =
    memory.kind === 'host' &&
    !found.some(isLogical) &&
    (isTable || isUnconditional(body, memory, found))
      ? (placeByPlace(body, memory, found, context) ??
        (isTable ? asWhole(body, memory, found) : undefined))
      : undefined;
  return reduced ?? accumulateSafely(body, memory, workspace);
}

/** Whether only counted loops enclose the accumulations. */
function isUnconditional(body: Body, memory: Memory, all: readonly Accumulation[]): boolean {
  const countIn = (statements: Body): number =>
    statements.reduce((count, each) => {
      if (each.kind === 'for') return count + countIn(each.body);
      return count + Number(asAccumulation(each, memory) !== undefined);
    }, 0);
  return countIn(body) === all.length;
}

/** `stride` bytes lie between one thread's place and the next one's. */
export function placeInThread(
  offset: Polynomial,
  thread: Variable,
): { start: number; stride: number } | undefined {
  const line = offset.linearIn(thread);
  const [start, stride] = [line?.rest.constant, line?.slope.constant];
  return start !== undefined && stride !== undefined && stride > 0n
    ? { start: Number(start), stride: Number(stride) }
    : undefined;
}

function placeByPlace(
  body: Body,
  target: HostMemory,
  found: readonly Accumulation[],
  { thread, busyThreads }: SumContext,
): Body | undefined {
  const reductions = new Map<string, Reduction>();
  for (const { place, operator } of found) {
    const at = placeInThread(place.offset, thread);
    const isInStep = found.every(({ place: { offset } }) => {
      const gap = offset.minus(place.offset).constant;
      return at && gap !== undefined && gap + BigInt(bytesOf(place.type)) <= at.stride;
    });
    if (!at || !isInStep) return undefined;
    const extent = { name: target.name, target, start: poly(at.start), length: busyThreads() };
    const reduction = reductions.get(place.offset.key) ?? {
      ...builtInReduction(extent, operator, place.type),
      elementBytes: at.stride,
    };
    if (reduction.operator !== operator || reduction.fields[0]?.type !== place.type)
      return undefined;
    reductions.set(place.offset.key, reduction);
  }
  return replaceAccumulations(body, target, ({ place, operand }) => {
    const reduction = reductions.get(place.offset.key);
    return reduction
      ? [{ kind: 'reduce', reduction, element: poly(thread), values: [operand] }]
      : [];
  });
}

function asWhole(body: Body, target: HostMemory, found: readonly Accumulation[]): Body | undefined {
  const [first] = found;
  if (!first || !target.objectBytes) return undefined;
  const { operator, place } = first;
  const size = bytesOf(place.type);
  const isAlike = found.every(
    (each) =>
      each.operator === operator &&
      each.place.type === place.type &&
      each.place.offset.dividedExactly(size),
  );
  // A struct may hold members of other types, which a pass over all its elements would disturb.
  let element = target.pointee;
  while (element?.kind === 'array') element = element.element;
  if (!isAlike || (element?.kind === 'record' && isFloating(place.type))) return undefined;
  const extent = { name: target.name, target, start: poly(0) };
  const length = target.objectBytes.div(size);
  const reduction = builtInReduction({ ...extent, length }, operator, place.type);
  return replaceAccumulations(body, target, (each) => [
    { kind: 'reduce', reduction, element: each.place.offset.div(size), values: [each.operand] },
  ]);
}
