// Moves private arrays that are large, or of variable length, into temporary buffers:
//
//   double row[m];  row[k]   becomes   row[item * m + k]       in groups of one work-item
//                            or        row[k * items + item]   so that neighbours coalesce
//
// The kernel's groups must already be few enough for the buffers to fit.

import { assign, index } from '../../ir/build.js';
import type { DeviceMemory, Memory } from '../../ir/memory.js';
import type { Kernel } from '../../ir/plan.js';
import { accessesOf, mapPlaces, memoriesAccessed, type Access } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable } from '../../symbolic/variable.js';
import { fixedBytes } from './arguments.js';
import { groupCount, itemsPerGroup, positionIn } from './mapping.js';

const LARGEST_PRIVATE_ARRAY = 32 << 10;

/** On CPU devices, all the work-items of a group keep their private arrays on one stack. */
const GROUP_STACK_BYTES = 512 << 10;

const SLICE_ALIGNMENT = 64;

/** The private memories that cannot stay private. The smallest ones stay. */
export function oversizedMemories(kernel: Kernel): DeviceMemory[] {
  const memories = memoriesAccessed(kernel.body);
  const sized = [...memories]
    .filter((memory): memory is DeviceMemory => memory.kind === 'private')
    .map((memory) => ({ memory, bytes: fixedBytes(memory) ?? Number.MAX_SAFE_INTEGER }))
    .sort((left, right) => left.bytes - right.bytes);
  let room = GROUP_STACK_BYTES / itemsPerGroup(kernel);
  return sized
    .filter(({ bytes }) => (room -= bytes) < 0 || bytes > LARGEST_PRIVATE_ARRAY)
    .map(({ memory }) => memory);
}

/** What one work-item's copy takes. */
export function sliceBytes({ bytes }: DeviceMemory): Polynomial {
  return bytes.max(1).ceilDiv(SLICE_ALIGNMENT).times(SLICE_ALIGNMENT);
}

export function withScratch(kernel: Kernel, memories: readonly DeviceMemory[]): Kernel {
  if (memories.length === 0) return kernel;
  const { body: locating, lane, group } = positionIn(kernel);
  const size = itemsPerGroup(kernel);
  const count = groupCount(kernel).max(1).times(size);
  const [item, items] = [newVariable('slot', 'long'), newVariable('slots', 'long')];
  const prologue = [
    ...locating,
    assign(item, index(group.times(size).plus(lane))),
    assign(items, index(count)),
  ];
  const accesses = accessesOf(kernel.body);
  const moves = new Map<Memory, (offset: Polynomial) => Pick<Place, 'memory' | 'offset'>>();
  for (const original of memories) {
    const { name } = original;
    const slice = sliceBytes(original);
    const memory: DeviceMemory = { kind: 'temporary', name, bytes: slice.times(count) };
    const element = size > 1 && elementBytes(accesses.filter((each) => each.memory === original));
    const start = newVariable(`${name}_start`, 'long');
    prologue.push(assign(start, index(slice.div(SLICE_ALIGNMENT).times(item))));
    moves.set(original, (offset) => ({
      memory,
      offset: element
        ? offset.times(items).plus(poly(item).times(element))
        : offset.plus(poly(start).times(SLICE_ALIGNMENT)),
    }));
  }
  const body = mapPlaces(kernel.body, (each) => moves.get(each.memory)?.(each.offset) ?? each);
  return { ...kernel, body: [...prologue, ...body] };
}

/** The size of the elements, if every access is to exactly one. */
function elementBytes(accesses: readonly Access[]): number | undefined {
  const size = bytesOf(accesses[0]?.type ?? 'char');
  const isWhole = ({ type, offset, isVector }: Access): boolean =>
    !isVector && bytesOf(type) === size && offset.dividedExactly(size) !== undefined;
  return accesses.every(isWhole) ? size : undefined;
}
