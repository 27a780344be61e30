// Where the fields of a struct or union lie, by the System V rules that GCC and Clang follow.
import { alignOf, sizeOf, type CType, type Field, type RecordLayout } from './types.js';

export interface Member {
  readonly name: string | undefined;
  readonly type: CType;
  /** Of a bit-field. */
  readonly width: number | undefined;
  readonly packed: boolean;
  readonly aligned: number | undefined;
}

export interface LayoutRules {
  readonly union: boolean;
  readonly packed: boolean;
  readonly aligned: number | undefined;
  /** The limit of `#pragma pack`. */
  readonly packing: number | undefined;
}

function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** Undefined when a member's size is not a known constant. */
export function layOut(members: readonly Member[], rules: LayoutRules): RecordLayout | undefined {
  const fields: Field[] = [];
  let endBit = 0;
  let recordAlign = rules.aligned ?? 1;
  let packed = false;
  for (const { name, type, width, ...member } of members) {
    const size = type.kind === 'array' && type.length === undefined ? 0 : sizeOf(type);
    const natural = alignOf(type);
    if (size === undefined || natural === undefined) return undefined;
    const tight = rules.packed || member.packed;
    const limit = rules.packing ?? Infinity;
    const align = Math.min(Math.max(tight ? 1 : natural, member.aligned ?? 1), limit);
    let bit = rules.union ? 0 : endBit;
    if (width === undefined) {
      bit = roundUp(bit, 8 * align);
      fields.push({ name, type, offset: bit / 8 });
    } else {
      if (member.aligned) bit = roundUp(bit, 8 * Math.min(member.aligned, limit));
      const straddles = (bit % (8 * natural)) + width > 8 * size && !tight && !rules.packing;
      if (width === 0 || straddles) bit = roundUp(bit, 8 * natural);
      if (name)
        fields.push({ name, type, offset: Math.floor(bit / 8), bits: { offset: bit % 8, width } });
    }
    endBit = Math.max(endBit, bit + (width ?? 8 * size));
    if (width !== undefined && !name) continue;
    // Under `#pragma pack`, a bit-field aligns its record even when it is also `packed`.
    const weight = width !== undefined && rules.packing ? Math.min(natural, limit) : 1;
    recordAlign = Math.max(recordAlign, align, weight);
    packed ||= align < natural || holdsPacked(type);
  }
  return { fields, size: roundUp(endBit, 8 * recordAlign) / 8, align: recordAlign, packed };
}

function holdsPacked(type: CType): boolean {
  if (type.kind === 'array') return holdsPacked(type.element);
  return type.kind === 'record' && type.record.layout?.packed === true;
}
