// The choices of the GPU strategy that tuning may change.

import type { Knob, Settings } from '../../ir/plan.js';

/** The first value of each is its default. */
const CHOICES = {
  /**
   * How points go to work-items. `auto` takes the one with the fewest sectors, and `iterations`
   * leaves the loop as it is written.
   */
  mapping: ['auto', 'points', 'tiles', 'rows', 'iterations'],
  /** Work-items in a group, where the mapping leaves that open. */
  groupSize: [128, 64, 256],
  /** Points for each work-item along one axis of a tile. */
  block: [4, 2, 1, 8],
  /** Iterations of an inner loop that are staged at once; 0 suits it to the tile. */
  strip: [0, 4, 8, 16, 32],
  /** In three dimensions: 2.5D streaming, or overlapped boxes. */
  stencil: ['stream', 'overlap'],
  /** Rows that one group shares. */
  rows: [32, 8, 64],
  align: [true, false],
  vectorLoads: [true, false],
  reorder: [true, false],
} as const;

export type Options = {
  readonly [Name in keyof typeof CHOICES]: (typeof CHOICES)[Name][number];
} & {
  /** The counter of the axis along the lanes, or `auto`. */
  readonly lane: string;
  /** No choice, but the loop's own: floating-point sums may be reordered. */
  readonly reassociates: boolean;
};

export const FIXED_KNOBS: readonly Knob[] = Object.entries(CHOICES).map(([name, values]) => ({
  name,
  values,
}));

/** The options, with defaults for those left out; or what is wrong with one. */
export function optionsOf(settings: Settings, reassociates: boolean): Options | string {
  const chosen: Record<string, Settings[string]> = {
    lane: String(settings.lane ?? 'auto'),
    reassociates,
  };
  for (const { name, values } of FIXED_KNOBS) {
    const value = settings[name] ?? values[0];
    if (value === undefined || !values.includes(value))
      return `${name} must be one of ${values.join(', ')}`;
    chosen[name] = value;
  }
  return chosen as Options;
}
