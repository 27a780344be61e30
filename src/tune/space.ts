// The schedules that a strategy allows for one loop on one device. The space is opened up step by
// step, because most combinations of knobs give a kernel that some other already gave.

import { printVariant } from '../codegen/opencl/variant.js';
import type { PrintedVariant } from '../codegen/opencl/printed.js';
import type { ParallelLoop } from '../ir/loop.js';
import type { Knob, Settings, Strategy } from '../ir/plan.js';
import { defaultsOf, IllegalSchedule, scheduleLoop } from '../schedule/schedule.js';
import type { Device } from '../toolchain/devices.js';
import { causeOf, warn } from '../toolchain/system/errors.js';
import { staticFeatures, type StaticFeatures } from './static-features.js';

export interface Candidate extends StaticFeatures {
  /** A value for every knob. */
  readonly settings: Settings;
  /** The knobs that are not at their defaults. */
  readonly changes: Settings;
}

export type Limits = Pick<Device, 'fp64' | 'groupSize' | 'localMemory'>;

export class Space {
  readonly knobs: readonly Knob[];
  readonly defaults: Settings;
  /** Settings that the strategy or the device refused, with no need to compile them. */
  excluded = 0;
  private readonly tried = new Set<string>();
  private readonly programs = new Set<string>();

  constructor(
    readonly loop: ParallelLoop,
    private readonly neighbours: readonly ParallelLoop[],
    private readonly strategy: Strategy,
    private readonly limits: Limits,
  ) {
    this.knobs = strategy.knobs(loop);
    this.defaults = defaultsOf(strategy, loop);
  }

  /** The candidate for these settings, unless it is invalid or gives kernels already seen. */
  open(given: Settings): Candidate | undefined {
    const settings = { ...this.defaults, ...given };
    const changed = Object.entries(settings).filter(([name, it]) => it !== this.defaults[name]);
    const key = JSON.stringify(changed);
    if (this.tried.has(key)) return undefined;
    this.tried.add(key);
    try {
      return this.describe(settings, Object.fromEntries(changed));
    } catch (error) {
      // A fault in one rewrite must not cost the whole search.
      if (!(error instanceof IllegalSchedule))
        warn(`cannot make the schedule ${key}: ${causeOf(error)}`);
      this.excluded++;
      return undefined;
    }
  }

  /** New candidates that differ from this one in a single knob. */
  around({ settings }: Candidate): Candidate[] {
    return this.knobs.flatMap(({ name, values }) =>
      values.flatMap((value) => this.open({ ...settings, [name]: value }) ?? []),
    );
  }

  /** A new candidate from anywhere in the space. `random` gives numbers from 0 up to 1. */
  sample(random: () => number, attempts = 12): Candidate | undefined {
    for (let attempt = 0; attempt < attempts; attempt++) {
      const drawn = this.knobs.flatMap(({ name, values }) => {
        const value = values[Math.floor(random() * values.length)];
        return value === undefined ? [] : [[name, value] as const];
      });
      const candidate = this.open(Object.fromEntries(drawn));
      if (candidate) return candidate;
    }
    return undefined;
  }

  private describe(settings: Settings, changes: Settings): Candidate | undefined {
    const { loop, strategy } = this;
    const isDefault = Object.keys(changes).length === 0;
    const usable = scheduleLoop(
      loop,
      this.neighbours,
      isDefault ? {} : { [strategy.device]: settings },
    )
      .filter(({ device }) => device === strategy.device || device === 'any')
      .map((variant) => ({ variant, printed: printVariant(loop, variant) }));
    const [first] = usable;
    if (!first) return undefined;
    if (!isDefault && !this.fits(first.printed))
      throw new IllegalSchedule(loop, "it exceeds the device's limits");
    const program = usable.map(({ printed }) => textOf(printed)).join('\n');
    if (this.programs.has(program)) return undefined;
    this.programs.add(program);
    return { settings, changes, ...staticFeatures(loop, first.variant, first.printed) };
  }

  private fits({ kernels, needsFp64 }: PrintedVariant): boolean {
    const { fp64, groupSize, localMemory } = this.limits;
    const items = (size: readonly number[]): number => size.reduce((a, b) => a * b, 1);
    return (
      (fp64 || !needsFp64) &&
      kernels.every((each) => items(each.groupSize) <= groupSize && each.localBytes <= localMemory)
    );
  }
}

function textOf({ lines, kernels }: PrintedVariant): string {
  return [...lines, ...kernels.map(({ groups }) => groups.join())].join('\n');
}
