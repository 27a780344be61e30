// What the kernels of one OpenCL program share: definitions, extensions and temporaries.

import type { ParallelLoop } from '../../ir/loop.js';
import type { DeviceMemory } from '../../ir/memory.js';
import type { Variant } from '../../ir/plan.js';
import { poly } from '../../symbolic/polynomial.js';
import type { FloatNeed } from './exact-floats.js';
import { mayFormNarrowSwitch, UNOPTIMISED_ON_OCLGRIND } from './narrow-switches.js';

export class Program {
  needsFp64 = false;
  needsAtomics64 = false;
  readonly floatNeeds = new Set<FloatNeed>();
  readonly temporaries: DeviceMemory[] = [];
  readonly trapFlag: DeviceMemory = { kind: 'temporary', name: 'trapped', bytes: poly(4) };
  private readonly definitions = new Map<string, readonly string[]>();

  constructor(
    readonly loop: ParallelLoop,
    readonly variant: Variant,
  ) {}

  /** Puts lines above the kernels, once for each name. Returns the name. */
  define(name: string, lines: readonly string[]): string {
    if (!this.definitions.has(name)) this.definitions.set(name, lines);
    return name;
  }

  indexOf(temporary: DeviceMemory): number {
    const known = this.temporaries.indexOf(temporary);
    return known >= 0 ? known : this.temporaries.push(temporary) - 1;
  }

  /** Complete only once every kernel is printed. */
  preamble(): string[] {
    const extensions = [
      ...(this.needsFp64 ? ['cl_khr_fp64'] : []),
      ...(this.needsAtomics64 ? ['cl_khr_int64_base_atomics'] : []),
    ];
    const hasNarrowSwitch = this.variant.kernels.some(({ body }) => mayFormNarrowSwitch(body));
    return [
      ...extensions.map((name) => `#pragma OPENCL EXTENSION ${name} : enable`),
      `#pragma OPENCL FP_CONTRACT ${this.loop.contracts ? 'ON' : 'OFF'}`,
      ...(hasNarrowSwitch ? UNOPTIMISED_ON_OCLGRIND : []),
      ...[...this.definitions.values()].flat(),
    ];
  }
}
