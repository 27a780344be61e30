// Mapping for coalescing: one work-item for each point of a band, with neighbouring work-items
// along the axis that walks memory in the smallest steps.
//
//   for (j ...) for (i ...) b[i][j] = a[i][j];   becomes   j = item % n; i = item / n; ...
//
// The axes of a band may run in any order, so every choice is legal.

import { TRIPS } from '../../cost/weights.js';
import { declaredLength } from '../../analysis/declared.js';
import { sectorsPerLane } from '../../cost/sectors.js';
import { sitesOf, type Site } from '../../analysis/sites.js';
import { forEach } from '../../ir/build.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { extentOf, type Axis, type Band } from '../loops/band.js';
import { Strides } from './strides.js';

/** An axis this short cannot fill a warp. */
export const SHORT_AXIS = 27;
/** A band keeps at least this many points when it gives up short axes. */
const ENOUGH_POINTS = 256;

/** An access to global memory, as the lanes of a warp make it. */
export interface Use {
  readonly site: Site;
  /** The bytes between neighbouring lanes; undefined if they are scattered. */
  readonly stride: Polynomial | undefined;
  /** About how often one point makes it. */
  readonly times: number;
}

export interface LaneChoice {
  readonly lane: Axis;
  readonly uses: readonly Use[];
  /** Sectors for each point. */
  readonly cost: number;
}

function knownTrips(axis: Axis): number | undefined {
  const trips = axis.usualExtent ?? extentOf(axis).constant;
  return trips === undefined ? undefined : Math.max(1, Number(trips));
}

export function typicalTrips(axis: Axis): number {
  const { counter, body = [] } = axis;
  return knownTrips(axis) ?? Math.min(declaredLength({ counter, body }) ?? Infinity, TRIPS.axis);
}

export function typicalPoints(axes: readonly Axis[]): number {
  return axes.reduce((count, axis) => count * typicalTrips(axis), 1);
}

export function costOfUses(uses: readonly Use[]): number {
  return uses.reduce((sum, { stride, times }) => sum + times * sectorsPerLane(stride), 0);
}

/** Every axis as the one along the lanes, cheapest first. Among equals, short strides win. */
export function laneChoices(band: Band): LaneChoice[] {
  const sites = globalSites(band);
  const choices = band.axes.toReversed().map((lane) => {
    const uses = usesAlong(lane, band, sites);
    const reach = uses.reduce((sum, { stride }) => sum + Math.log2(reachOf(stride)), 0);
    return { lane, uses, cost: costOfUses(uses), reach };
  });
  return choices.sort((left, right) => left.cost - right.cost || left.reach - right.reach);
}

export function globalSites({ body, scope }: Band): Site[] {
  return sitesOf(body, scope.facts).filter(({ access }) => access.memory.kind !== 'private');
}

export function usesAlong(lane: Axis, band: Band, sites = globalSites(band)): Use[] {
  const strides = new Strides(lane.counter, band.body);
  const trips = new Map<Axis, number>();
  const tripsOf = (loop: Axis): number => {
    const known =
      trips.get(loop) ?? (strides.isComputed(extentOf(loop)) ? TRIPS.data : typicalTrips(loop));
    trips.set(loop, known);
    return known;
  };
  return sites.map((site) => ({
    site,
    stride: strides.ofSite(site),
    times: site.loops.reduce((times, loop) => times * tripsOf(loop), 1),
  }));
}

/** The bytes that a stride spans, with a typical size for each unknown. */
export function reachOf(stride: Polynomial | undefined): number {
  const sizes = (stride ?? poly(2 ** 30)).terms.map(
    ({ coefficient, atoms }) => Math.abs(Number(coefficient)) * TRIPS.axis ** atoms.length,
  );
  return Math.max(1, ...sizes);
}

/** The band with its short inner axes as loops again, so that one work-item takes a whole record. */
export function withoutShortAxes(band: Band): Band {
  let { axes, body } = band;
  for (const axis of band.axes.slice(1).reverse()) {
    const rest = axes.filter((other) => other !== axis);
    const points = rest.reduce((count, other) => count * (knownTrips(other) ?? Infinity), 1);
    if ((knownTrips(axis) ?? Infinity) > SHORT_AXIS || points < ENOUGH_POINTS) continue;
    [axes, body] = [rest, [forEach(axis.counter, axis.from, axis.to, body)]];
  }
  return axes === band.axes ? band : { ...band, axes, body };
}

export function namesOf(axes: readonly Axis[]): string {
  return axes.map(({ counter }) => counter.name).join(', ');
}
