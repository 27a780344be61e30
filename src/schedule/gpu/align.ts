// Starts the work-items of each row at the edge of a sector, so that no two warps share one.
//
//   k = 1 + item % (n - 2);    becomes   k = 1 + item % padded - (row start % 4);
//   a[j][k] = ...                        if (k >= 1 && k < n - 1) a[j][k] = ...
//
// Every point still runs exactly once. Padding idles a few lanes, so short rows are left alone.

import { hasUnsafeDivisor } from '../../analysis/speculation.js';
import { SECTOR_BYTES } from '../../cost/sectors.js';

import { and, assign, binary, holds, index, when } from '../../ir/build.js';
import type { Body } from '../../ir/statement.js';
import { variablesWritten } from '../../ir/uses.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import { extentOf, type Axis } from '../loops/band.js';
import { typicalTrips } from './lanes.js';

/** Rows of fewer sectors are not padded. */
const SHORTEST_SECTORS = 8;

/** Elements that lie side by side on the device, and the one that a point uses. */
export interface Walk {
  readonly element: Polynomial;
  readonly elementBytes: number;
}

export interface Aligned {
  readonly axes: readonly Axis[];
  readonly body: Body;
}

/** The first axis lies along the lanes. Undefined if there is nothing to gain. */
export function aligned({ axes, body }: Aligned, walks: readonly Walk[]): Aligned | undefined {
  const [lane, ...others] = axes;
  const [next] = others;
  if (!lane || !next) return undefined;
  const assigned = variablesWritten(body);
  const walk = commonest(
    walks.filter(
      ({ element, elementBytes }) =>
        elementBytes >= 4 &&
        element.linearIn(lane.counter)?.slope.equals(1) &&
        ![...element.variables].some((each) => assigned.has(each)) &&
        !hasUnsafeDivisor(element),
    ),
  );
  if (!walk) return undefined;
  const [extent, start] = [extentOf(lane), walk.element.at(lane.counter, lane.from)];
  const perSector = SECTOR_BYTES / walk.elementBytes;
  const runsOn = start.linearIn(next.counter)?.slope.equals(extent);
  if (runsOn || (start.dividedExactly(perSector) && extent.dividedExactly(perSector)))
    return undefined;
  const shortest = SHORTEST_SECTORS * perSector;
  if (typicalTrips(lane) < shortest) return undefined;
  const isLong = extent.max(0).div(shortest).min(1);

  const padded = extent
    .plus(perSector - 1)
    .ceilDiv(perSector)
    .times(perSector);
  const { counter, from, to } = lane;
  const [seat, skew] = [newVariable(`${counter.name}_seat`, 'long'), newVariable('skew', 'long')];
  const position = from.plus(seat).minus(skew);
  return {
    axes: [
      { counter: seat, from: poly(0), to: extent.plus(isLong.times(padded.minus(extent))) },
      ...others,
    ],
    body: [
      assign(skew, binary('&', index(start), index(isLong.times(perSector - 1)))),
      ...when(and(holds(position, '>=', from), holds(position, '<', to)), [
        assign(counter, index(position, counter.type)),
        ...body,
      ]),
    ],
  };
}

function commonest(walks: readonly Walk[]): Walk | undefined {
  const counts = new Map<string, number>();
  const keyOf = ({ element, elementBytes }: Walk): string => {
    const phase = Number(element.constantTerm) & (SECTOR_BYTES / elementBytes - 1);
    return element.minus(element.constantTerm).plus(phase).key;
  };
  const keyed = walks.map((walk) => ({ walk, key: keyOf(walk) }));
  for (const { key } of keyed) counts.set(key, (counts.get(key) ?? 0) + 1);
  return keyed.sort((a, b) => (counts.get(b.key) ?? 0) - (counts.get(a.key) ?? 0))[0]?.walk;
}
