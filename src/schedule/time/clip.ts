// What the tiled kernels for processors and for GPUs have in common.

import { and, holds, when } from '../../ir/build.js';
import type { Kernel } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import type { Axis, Skew, Stencil, Sweep } from '../../ir/stencil.js';
import { rewriteBody } from '../../ir/traverse.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';

/** The positions `from <= p < to` along one axis. */
export interface Span {
  readonly from: Polynomial;
  readonly to: Polynomial;
}

/** Gives the code for the iterations of a loop that lie in a span of its counter. */
export type Clip = (loop: For, counters: Span, axis: number) => Body;

/** The part of a sweep that lies in a box. */
export function sweepWithin({ body, courses }: Sweep, box: readonly Span[], clip: Clip): Body {
  const clipped = rewriteBody(body, (each) => {
    if (each.kind !== 'for') return each;
    // A loop along a diagonal follows several axes.
    const followed = courses.flatMap(({ counter }, axis) => (counter === each.counter ? axis : []));
    const within = ({ from, to }: Span, axis: number): Span => {
      const [span = { from, to }, shift = poly(0)] = [box[axis], courses[axis]?.shift];
      return { from: from.max(span.from.minus(shift)), to: to.min(span.to.minus(shift)) };
    };
    const [axis] = followed;
    return axis === undefined ? each : clip(each, followed.reduce(within, each), axis);
  });
  const inside = courses.flatMap(({ counter, shift }, axis) => {
    const span = box[axis];
    return counter || !span ? [] : [holds(shift, '>=', span.from), holds(shift, '<', span.to)];
  });
  return when(and(...inside), clipped);
}

/** The skew of a sweep, so many periods into a tile. */
export function skewAt(axis: Axis, course: Skew, periods: Polynomial): Skew {
  return {
    ahead: axis.ahead.times(periods).plus(course.ahead),
    behind: axis.behind.times(periods).plus(course.behind),
  };
}

/** The most that any sweep is skewed in a tile of so many periods. */
export function greatestSkew({ axes, sweeps }: Stencil, at: number, periods: Polynomial): Skew {
  const most = (side: keyof Skew): Polynomial =>
    sweeps
      .reduce((lag, { courses }) => lag.max(courses[at]?.[side] ?? 0), poly(0))
      .plus(periods.minus(1).times(axes[at]?.[side] ?? 0));
  return { ahead: most('ahead'), behind: most('behind') };
}

/** The sweeps of a period that cover the grid, and not just a boundary or a point. */
export function isFull({ courses }: Sweep): boolean {
  return courses.every(({ counter }) => counter);
}

/** One work-item does what needs no tile. The checks come first, since nothing undoes a store. */
export function scalarKernels({ rowChecks, tabulation, after }: Stencil): Kernel[] {
  const body = [...rowChecks, ...tabulation, ...after];
  return body.length > 0 ? [{ name: 'scalars', body, groups: [poly(1)], groupSize: [1] }] : [];
}
