// Chooses the variants of a loop: those of each device's strategy, and then the plain ones.

import type { Inspected } from '../analysis/footprint/footprint.js';
import type { ParallelLoop } from '../ir/loop.js';
import { afterPass } from '../ir/passes.js';
import type { Illegal, Settings, Strategy, Variant } from '../ir/plan.js';
import { Refusal } from '../ir/refusal.js';
import { withBoundsChecks } from './bounds-checks.js';
import { completed } from './complete.js';
import { cpuStrategy } from './cpu/strategy.js';
import { gpuStrategy } from './gpu/strategy.js';
import { withOutlining } from './kernels/outline.js';
import { itemsPerGroup, suitsAnyGroupSize } from './kernels/mapping.js';
import { chunkedVariant, spreadVariant } from './kernels/plain.js';
import { scansOf } from './kernels/scan.js';
import { withSparseFormats } from './sparse/repack.js';
import { overlappedStrategy } from './time/overlapped.js';

const STRATEGIES: readonly Strategy[] = [withSparseFormats(gpuStrategy), cpuStrategy];

/** Settings for one loop that replace the defaults. */
export type LoopTuning = Readonly<Partial<Record<Strategy['device'], Settings>>>;

/** Settings that a strategy cannot follow. */
export class IllegalSchedule extends Error {
  constructor({ span }: ParallelLoop, reason: string) {
    super(`the schedule for ${span.file}:${span.line} is illegal: ${reason}`);
  }
}

/** As `scheduleLoop`, with the bounds checks that extents from objects call for. */
export function deviceVariants(
  { loop, objects }: Inspected,
  neighbours: readonly ParallelLoop[],
  tuning: LoopTuning = {},
): Variant[] {
  if (!objects || loop.region?.stencil) return scheduleLoop(loop, neighbours, tuning);
  const region = loop.region && { ...loop.region, collapsed: undefined };
  const checked = afterPass('bounds', withBoundsChecks({ ...loop, region }, objects.windows));
  const marked = (variant: Variant): Variant => ({ ...variant, checksBounds: true });
  // Checks would rule out some schedules that a scan or a tuning file relies on.
  if (objects.prefersScan || Object.keys(tuning).length > 0) {
    const plain = finished(checked, []).map((each) => ({ ...each, name: `checked_${each.name}` }));
    return [...scheduleLoop(loop, neighbours, tuning), ...plain.map(marked)];
  }
  const others = neighbours.map((each) => (each === loop ? checked : each));
  return scheduleLoop(checked, others).map(marked);
}

/** Best first. `neighbours` are all the loops of the file. */
export function scheduleLoop(
  loop: ParallelLoop,
  neighbours: readonly ParallelLoop[],
  tuning: LoopTuning = {},
): Variant[] {
  const shaped = strategiesFor(loop).flatMap((strategy) => {
    const chosen = tuning[strategy.device];
    const own = strategy.device === 'gpu' ? forGpus(loop) : loop;
    const planned = strategy.plan(own, { ...defaultsOf(strategy, own), ...chosen }, neighbours);
    if (!('illegal' in planned))
      return planned.map((each) => afterPass(strategy.device, each, loop));
    if (chosen) throw new IllegalSchedule(loop, planned.illegal);
    return [];
  });
  return finished(loop, shaped);
}

function forGpus(loop: ParallelLoop): ParallelLoop {
  const root = loop.region?.collapsed;
  return root ? { ...loop, root } : loop;
}

/** Adds the plain variants, and lowers what no kernel may hold. */
function finished(loop: ParallelLoop, shaped: readonly Variant[]): Variant[] {
  // A time loop has no plain kernel. Its parts run instead.
  const plain = loop.region?.stencil ? [] : plainVariants(loop);
  const results = [...shaped.map((variant) => completed(variant, loop)), ...plain];
  const last = results.at(-1);
  if (last && 'illegal' in last) throw new Refusal('too-large', loop.span, last.illegal);
  return results.flatMap((each) =>
    'illegal' in each ? [] : afterPass('complete', withOutlining(each), loop),
  );
}

/** A driver may allow a kernel only small groups, and the runtime cannot shrink those of every one. */
function plainVariants(loop: ParallelLoop): (Variant | Illegal)[] {
  const finished = (variant: Variant): Variant | Illegal =>
    completed(afterPass('plain', variant, loop), loop);
  const usual = finished(spreadVariant(forGpus(loop), 'usual'));
  const isRigid =
    !('illegal' in usual) &&
    usual.kernels.some((kernel) => itemsPerGroup(kernel) > 1 && !suitsAnyGroupSize(kernel));
  const narrow = isRigid ? [finished(spreadVariant(forGpus(loop), 'narrow'))] : [];
  return [usual, ...narrow, finished(chunkedVariant(loop))];
}

export function strategiesFor({ root, region }: ParallelLoop): readonly Strategy[] {
  if (region?.stencil) return [overlappedStrategy];
  return scansOf(root).length > 0 ? [] : STRATEGIES;
}

export function defaultsOf(strategy: Strategy, loop: ParallelLoop): Settings {
  return Object.fromEntries(
    strategy
      .knobs(loop)
      .flatMap(({ name, values: [first] }) => (first === undefined ? [] : [[name, first]])),
  );
}
