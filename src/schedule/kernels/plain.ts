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
import { reductionsIn } from './reductions.js';
import { scanKernels, scansOf } from './scan.js';

const GPU_GROUP_SIZE = 64;

/** Enough groups to fill a GPU. With no more, a reduction's trees are a small part of the work. */
const GPU_GROUPS_PER_UNIT = 32;

/** Enough chunks to even out iterations of unequal cost. */
const CHUNKS_PER_UNIT = 16;

/** The last suits any device and has the smallest needs. */
export function plainVariants(loop: ParallelLoop): Variant[] {
  const { root } = launchedPart(loop);
  const variant = (device: 'gpu' | 'any', step: Step, kernels: readonly Kernel[]): Variant => {
    const name = device === 'gpu' ? 'plain_gpu' : 'plain';
    return { name, device, steps: [step], conditions: [], distinct: false, layouts: [], kernels };
  };
  if (scansOf(root).length > 0) {
    const step = { rewrite: 'scan', detail: 'in three phases, over contiguous chunks' };
    return [
      variant('gpu', step, scanKernels(root, GPU_GROUP_SIZE)),
      variant('any', step, scanKernels(root, 1)),
    ];
  }
  return [
    variant('gpu', { rewrite: 'map', detail: 'one work-item for each iteration' }, [
      spread('run', root),
    ]),
    variant('any', { rewrite: 'map', detail: 'a contiguous chunk for each work-item' }, [
      chunked(loop, root),
    ]),
  ];
}

/** A work-item for each iteration, for GPUs. */
export function spread(name: string, root: For): Kernel {
  const kernel = itemPerPoint(name, parallelNest(root), [GPU_GROUP_SIZE]);
  if (reductionsIn(root.body).length === 0) return kernel;
  return withGroupLimit(kernel, poly(machine.units).times(GPU_GROUPS_PER_UNIT));
}

/** Collapsing costs divisions, so it is kept for an outer loop that is too short to fill a device. */
function chunked(loop: ParallelLoop, root: For): Kernel {
  const trips = tripsOf(loop.root).constant;
  const isShort = trips !== undefined && trips < CHUNKS_PER_UNIT;
  const outer = isShort ? collapsed(parallelNest(root)) : root;
  return chunkPerItem('run', outer, poly(machine.units).times(CHUNKS_PER_UNIT));
}
