// Describes a schedule by a few numbers that need no run, so that similar schedules lie close.

import { isLoop } from '../cost/host-compiler.js';
import { trafficOf } from '../cost/sectors.js';
import { TRIPS } from '../cost/weights.js';
import type { PrintedVariant } from '../codegen/opencl/printed.js';
import type { ParallelLoop } from '../ir/loop.js';
import type { Variant } from '../ir/plan.js';
import type { Body } from '../ir/statement.js';
import { bodiesOf, visitNodesOf } from '../ir/traverse.js';
import type { Place } from '../ir/value.js';
import { itemsPerGroup } from '../schedule/kernels/mapping.js';

export interface StaticFeatures {
  /** Each is scaled so that a difference of 1 is a large one. */
  readonly vector: readonly number[];
  /** The logarithm of the time that the strategy's own model expects, up to a constant. */
  readonly cost: number;
}

export function staticFeatures(
  loop: ParallelLoop,
  variant: Variant,
  printed: PrintedVariant,
): StaticFeatures {
  const mix = { operations: 1, vectors: 0, global: 0, near: 0, barriers: 0, branches: 0 };
  const count = (body: Body, weight: number): void => {
    const access = ({ memory: { kind } }: Place): void => {
      mix[kind === 'local' || kind === 'private' ? 'near' : 'global'] += weight;
    };
    for (const statement of body) {
      if (statement.kind === 'barrier') mix.barriers += weight;
      if (statement.kind === 'if') mix.branches += weight;
      if ('memory' in statement) access(statement);
      visitNodesOf(statement, (node) => {
        if (node.kind === 'load') access(node);
        if (node.kind === 'vector') mix.vectors += weight;
        if (['vector', 'binary', 'call'].includes(node.kind)) mix.operations += weight;
      });
      const repeats = isLoop(statement) ? TRIPS.tuning : 1;
      for (const inner of bodiesOf(statement)) count(inner, weight * repeats);
    }
  };
  for (const { body, repacks } of variant.kernels) if (!repacks) count(body, 1);

  const cost =
    variant.device === 'gpu'
      ? Math.log(1 + trafficOf(loop, variant.kernels).sectors)
      : -Math.log(variant.gain ?? 1);
  const scaled = (part: number): number => Math.log(0.02 + part / mix.operations) / 2;
  const vector = [
    cost,
    ...[mix.global, mix.near, mix.vectors, mix.barriers, mix.branches].map(scaled),
    Math.log(Math.max(...variant.kernels.map(itemsPerGroup))) / 2,
    Math.log(1024 + Math.max(...printed.kernels.map(({ localBytes }) => localBytes))) / 2,
    Math.log(printed.lines.length) / 2,
    variant.layouts.length > 0 ? 1 : 0,
  ];
  return { vector, cost };
}
