// Describes memories to the runtime, with the shapes and member names that its messages use.

import type { ProgramMemory } from '../../analysis/footprint/inspector.js';
import { Variations, type Variation } from '../../analysis/variation.js';
import { sizeOf, type CType } from '../../frontend/tree/types.js';
import { accessesOf, memoriesWritten } from '../../ir/uses.js';
import { bytesOf, type Scalar, type Variable } from '../../symbolic/variable.js';
import { isResult } from '../../schedule/kernels/totals.js';
import type { Slots } from './slots.js';
import { arrayLiteral, stringLiteral, typeTagOf } from '../c/text.js';
import { storedScalar } from '../../lowering/c/representation.js';

interface Run {
  readonly name: string;
  readonly type: Scalar;
  readonly offset: number;
  readonly count: number;
}

interface Shape {
  readonly extents: readonly number[];
  readonly elementBytes: number;
  readonly runs: readonly Run[];
}

/** Elements with more runs of scalars than this are described by their stores alone. */
const MOST_RUNS = 64;

/** The runtime has a bit for each of so many memories. */
const MOST_SCALES = 64;

/** `unread` holds the addresses of results that the program never reads. */
export function describeMemories(slots: Slots, unread: readonly Variable[] = []): string[] {
  const { root, reductions } = slots.loop;
  const [stored, loaded] = [new Map<unknown, Set<Scalar>>(), new Map<unknown, Set<Scalar>>()];
  const note = (types: typeof stored, memory: unknown, type: Scalar): unknown =>
    types.set(memory, (types.get(memory) ?? new Set()).add(type));
  for (const { kind, memory, type } of accessesOf([root]))
    note(kind === 'load' ? loaded : stored, memory, type);
  for (const { target, fields } of reductions) {
    for (const field of fields) note(stored, field.target ?? target, field.type);
  }
  const variations = new Variations(slots.loop);
  const scales = new Set(slots.memories.flatMap((memory) => variations.of(memory).scales));
  return slots.memories.map((memory) => {
    const fields = [`.name = ${stringLiteral(memory.name)}`, `.kind = ${kindOf(memory, slots)}`];
    if (memory.kind === 'host') fields.push(`.base = ${slots.slotOf(memory.base)}`);
    // Only what the loop writes is compared, and only what may cancel in that is measured.
    const types = stored.get(memory) ?? (scales.has(memory) ? loaded.get(memory) : undefined);
    const { extents, elementBytes, runs } = types ? shapeOf(memory, [...types]) : BYTES;
    fields.push(`.element_size = ${elementBytes}`);
    if (extents.length > 0)
      fields.push(
        `.inner_rank = ${extents.length}`,
        `.inner_extents = ${arrayLiteral('long long', extents)}`,
      );
    const items = runs.map(({ name, type, offset, count }) => {
      const bytes = count * bytesOf(type);
      const cells = { first: BigInt(offset), stride: BigInt(elementBytes), bytes };
      const variation = variations.of(memory, cells);
      const members = [stringLiteral(name), typeTagOf(type), offset, count];
      return `{${[...members, causesOf(variation), scalesOf(variation, slots)].join(', ')}}`;
    });
    if (runs.length > 0)
      fields.push(
        `.field_count = ${runs.length}`,
        `.fields = ${arrayLiteral('omp2cl_field', items)}`,
      );
    const isUnread = memory.kind === 'host' && unread.includes(memory.base);
    const causes = isUnread ? 'OMP2CL_UNREAD' : causesOf(variations.of(memory));
    if (causes !== '0') fields.push(`.variation = ${causes}`);
    return `{${fields.join(', ')}},`;
  });
}

function causesOf({ causes }: Variation): string {
  return causes.map((cause) => `OMP2CL_${cause}`).join(' | ') || '0';
}

function scalesOf({ scales }: Variation, { memories }: Slots): string {
  const bit = (memory: ProgramMemory, at: number): bigint =>
    scales.includes(memory) ? 1n << BigInt(at) : 0n;
  const mask = memories.slice(0, MOST_SCALES).reduce((bits, it, at) => bits | bit(it, at), 0n);
  return mask ? `0x${mask.toString(16)}ull` : '0';
}

const BYTES: Shape = { extents: [], elementBytes: 1, runs: [] };

function kindOf(memory: ProgramMemory, slots: Slots): string {
  if (memory.kind === 'indirect') return 'OMP2CL_INDIRECT';
  if (slots.inputOf(memory.base)?.source.kind === 'print-log') return 'OMP2CL_PARTIAL';
  if (slots.inputOf(memory.base)?.source.kind === 'table') {
    const { root } = slots.loop;
    const isWritten = memoriesWritten([root]).has(memory) || isResult(memory, slots.loop);
    return isWritten ? 'OMP2CL_PARTIAL' : 'OMP2CL_DIRECT';
  }
  return isResult(memory, slots.loop) ? 'OMP2CL_RESULT' : 'OMP2CL_DIRECT';
}

function shapeOf(memory: ProgramMemory, stored: readonly Scalar[]): Shape {
  let type = memory.kind === 'host' ? memory.pointee : undefined;
  const lengths: unknown[] = [];
  for (; type?.kind === 'array'; type = type.element) lengths.push(type.length);
  const extents = lengths.every((length) => typeof length === 'number') ? lengths : [];
  const [runs, elementBytes] = type ? [runsOf(type, '', 0), sizeOf(type)] : [[], undefined];
  const isTrue = stored.every((each) =>
    runs.some((run) => run.type === each || bytesOf(run.type) === bytesOf(each)),
  );
  if (elementBytes && isTrue && runs.length <= MOST_RUNS) return { extents, elementBytes, runs };
  const [only, another] = stored;
  if (!only || another) return BYTES;
  return {
    extents: [],
    elementBytes: bytesOf(only),
    runs: [{ name: '', type: only, offset: 0, count: 1 }],
  };
}

function runsOf(type: CType, name: string, offset: number): Run[] {
  const scalar = storedScalar(type);
  if (scalar) return [{ name, type: scalar, offset, count: 1 }];
  if (type.kind === 'complex') {
    const { element } = type;
    return [
      ...runsOf(element, `${name}.real`, offset),
      ...runsOf(element, `${name}.imag`, offset + element.size),
    ];
  }
  if (type.kind === 'record') {
    const fields = type.record.layout?.fields.filter((field) => !field.bits) ?? [];
    return (type.record.keyword === 'union' ? fields.slice(0, 1) : fields).flatMap((field) =>
      runsOf(field.type, field.name ? `${name}.${field.name}` : name, offset + field.offset),
    );
  }
  if (type.kind !== 'array' || typeof type.length !== 'number') return [];
  const [element, length, step] = [type.element, type.length, sizeOf(type.element) ?? 0];
  const [first, second] = runsOf(element, name, offset);
  if (first && !second && first.count * bytesOf(first.type) === step)
    return [{ ...first, count: first.count * length }];
  return Array.from({ length: Math.min(length, MOST_RUNS + 1) }).flatMap((_, at) =>
    runsOf(element, `${name}[${at}]`, offset + at * step),
  );
}
