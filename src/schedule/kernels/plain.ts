// The variants that need no analysis: they are legal whenever the pragma is, even if arrays overlap.

import type { ParallelLoop } from '../../ir/loop.js';
import { launchedPart, machine, type Kernel, type Step, type Variant } from '../../ir/plan.js';
import type { For } from '../../ir/statement.js';
import { poly } from '../../symbolic/polynomial.js';
import {
  chunkPerItem,
  collapsed,
  itemPerPoint,
  parallelNest,
  tripsOf,
  withGroupLimit,
} from './mapping.js';
import { NARROW_GROUP_SIZE, reductionsIn } from './reductions.js';
import { scanKernels, scansOf } from './scan.js';

const GPU_GROUP_SIZE = 64;

/** Enough groups to fill a GPU. With no more, a reduction's trees are a small part of the work. */
const GPU_GROUPS_PER_UNIT = 32;

/** Enough chunks to even out iterations of unequal cost. */
const CHUNKS_PER_UNIT = 16;

const SCAN = { rewrite: 'scan', detail: 'in three phases, over contiguous chunks' };

/** For GPUs. */
export function spreadVariant(loop: ParallelLoop, width: 'usual' | 'narrow'): Variant {
  const { root } = launchedPart(loop);
  const [name, size] =
    width === 'usual' ? ['plain_gpu', GPU_GROUP_SIZE] : ['narrow_gpu', NARROW_GROUP_SIZE];
  if (scansOf(root).length > 0) return variantOf(name, 'gpu', SCAN, scanKernels(root, size));
  const step = { rewrite: 'map', detail: 'one work-item for each iteration' };
  return variantOf(name, 'gpu', step, [spread('run', root, size)]);
}

/** It suits any device and has the smallest needs. */
export function chunkedVariant(loop: ParallelLoop): Variant {
  const { root } = launchedPart(loop);
  if (scansOf(root).length > 0) return variantOf('plain', 'any', SCAN, scanKernels(root, 1));
  const step = { rewrite: 'map', detail: 'a contiguous chunk for each work-item' };
  return variantOf('plain', 'any', step, [chunked(loop, root)]);
}

function variantOf(
  name: string,
  device: Variant['device'],
  step: Step,
  kernels: readonly Kernel[],
): Variant {
  return { name, device, steps: [step], conditions: [], distinct: false, layouts: [], kernels };
}

/** A work-item for each iteration, for GPUs. */
export function spread(name: string, root: For, groupSize = GPU_GROUP_SIZE): Kernel {
  return withReducingGroups(itemPerPoint(name, parallelNest(root), [groupSize]));
}

/** If the kernel has reductions, the same work on no more groups than fill a GPU. */
export function withReducingGroups(kernel: Kernel): Kernel {
  if (reductionsIn(kernel.body).length === 0) return kernel;
  return withGroupLimit(kernel, poly(machine.units).times(GPU_GROUPS_PER_UNIT));
}

/** Collapsing costs divisions, so it is kept for an outer loop that is too short to fill a device. */
function chunked(loop: ParallelLoop, root: For): Kernel {
  const trips = tripsOf(loop.root).constant;
  const isShort = trips !== undefined && trips < CHUNKS_PER_UNIT;
  const outer = isShort ? collapsed(parallelNest(root)) : root;
  return chunkPerItem('run', outer, poly(machine.units).times(CHUNKS_PER_UNIT));
}
