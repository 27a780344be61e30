// The vector instruction sets that native kernels are compiled for.

import type { Target } from '../frontend/tree/unit.js';

export interface InstructionSet {
  readonly name: 'sse2' | 'avx2' | 'avx512' | 'neon';
  readonly vectorBytes: number;
}

const SSE2: InstructionSet = { name: 'sse2', vectorBytes: 16 };
/** With FMA, which every processor that has AVX2 has too. */
const AVX2: InstructionSet = { name: 'avx2', vectorBytes: 32 };
/** The subsets F, VL, BW and DQ. */
const AVX512: InstructionSet = { name: 'avx512', vectorBytes: 64 };
const NEON: InstructionSet = { name: 'neon', vectorBytes: 16 };

/** What a build promises settles the choice. A plain one for x86-64 gets all three, to pick from at run time. */
export function instructionSetsFor({ vectorFeatures, canForbidFusing }: Target): InstructionSet[] {
  const promised = [AVX512, AVX2, NEON].find(({ name }) => vectorFeatures.includes(name));
  if (promised) return [promised];
  if (!vectorFeatures.includes('sse2')) return [];
  return canForbidFusing ? [SSE2, AVX2, AVX512] : [SSE2];
}
