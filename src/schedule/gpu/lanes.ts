// Mapping for coalescing: one work-item for each point of a band, with neighbouring work-items
// along the axis that walks memory in the smallest steps.
//
//   for (j ...) for (i ...) b[i][j] = a[i][j];   becomes   j = item % n; i = item / n; ...
//
// The axes of a band may run in any order, so every choice is legal.

import { GUESSED_TRIPS } from '../../analysis/counting.js';
import { sectorsPerLane } from '../../analysis/sectors.js';
import { sitesOf, type Site } from '../../analysis/sites.js';
import { forEach } from '../../ir/build.js';
import type { Kernel } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import { readsOf, writesOf } from '../../ir/uses.js';
import { poly, Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { extentOf, nestOf, type Axis, type Band } from '../loops/band.js';
import { itemPerPoint } from '../mapping.js';

/** What is assumed of a loop whose length only the run will tell. */
const TYPICAL_TRIPS = 256;
/** An axis this short cannot fill a warp. */
const SHORT_AXIS = 27;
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

export function typicalTrips(axis: Axis): number {
  return Math.max(1, Number(axis.usualExtent ?? extentOf(axis).constant ?? TYPICAL_TRIPS));
}

export function typicalPoints(axes: readonly Axis[]): number {
  return axes.reduce((count, axis) => count * typicalTrips(axis), 1);
}

export function costOfUses(uses: readonly Use[]): number {
  return uses.reduce((sum, { stride, times }) => sum + times * sectorsPerLane(stride), 0);
}

/** Every axis as the one along the lanes, cheapest first. Among equals, short strides win. */
export function laneChoices({ axes, body, scope }: Band): LaneChoice[] {
  const sites = sitesOf(body, scope.facts).filter(({ access }) => access.memory.kind !== 'private');
  const choices = axes.toReversed().map((lane) => {
    const varying = dependentsOf(lane.counter, body);
    const uses = sites.map((site) => ({
      site,
      stride: strideOf(site, lane.counter, varying),
      times: site.loops.reduce((times, loop) => {
        const isData = [...extentOf(loop).variables].some((each) => varying.has(each));
        return times * (isData ? GUESSED_TRIPS : typicalTrips(loop));
      }, 1),
    }));
    const reach = uses.reduce((sum, { stride }) => sum + Math.log2(reachOf(stride)), 0);
    return { lane, uses, cost: costOfUses(uses), reach };
  });
  return choices.sort((left, right) => left.cost - right.cost || left.reach - right.reach);
}

/** The bytes that a stride spans, with a typical size for each unknown. */
export function reachOf(stride: Polynomial | undefined): number {
  const sizes = (stride ?? poly(2 ** 30)).terms.map(
    ({ coefficient, atoms }) => Math.abs(Number(coefficient)) * TYPICAL_TRIPS ** atoms.length,
  );
  return Math.max(1, ...sizes);
}

/** The variables that a body computes from a counter. */
function dependentsOf(counter: Variable, body: Body): Set<Variable> {
  const found = new Set([counter]);
  for (let known = 0; known < found.size;) {
    known = found.size;
    visitBody(body, (statement) => {
      if (statement.kind === 'for' || writesOf(statement).every((each) => found.has(each))) return;
      if (![...readsOf(statement)].some((each) => found.has(each))) return;
      for (const variable of writesOf(statement)) found.add(variable);
    });
  }
  found.delete(counter);
  return found;
}

function strideOf(
  site: Site,
  lane: Variable,
  varying: ReadonlySet<Variable>,
): Polynomial | undefined {
  const first = site.loops.reduceRight(
    (offset, { counter, from }) =>
      from.constant === undefined ? offset.at(counter, from) : offset,
    site.access.offset,
  );
  if ([...first.variables].some((each) => varying.has(each))) return undefined;
  // Clamps and wrap-arounds rarely bind, and a quotient rarely changes.
  const smooth = first.rewrite((atom) => {
    if (atom.kind === 'variable' || !Polynomial.ofAtom(atom).mentions(lane)) return undefined;
    if (atom.kind === 'wrap') return atom.operand;
    return atom.kind === 'div' ? poly(0) : atom.left.mentions(lane) ? atom.left : atom.right;
  });
  return smooth.linearIn(lane)?.slope;
}

/** The band with its short inner axes as loops again, so that one work-item takes a whole record. */
export function withoutShortAxes(band: Band): Band {
  let { axes, body } = band;
  for (const axis of band.axes.slice(1).reverse()) {
    const rest = axes.filter((other) => other !== axis);
    if (typicalTrips(axis) > SHORT_AXIS || typicalPoints(rest) < ENOUGH_POINTS) continue;
    [axes, body] = [rest, [forEach(axis.counter, axis.from, axis.to, body)]];
  }
  return axes === band.axes ? band : { ...band, axes, body };
}

/** The axes are in the order of `laneChoices`. Warps run on from one row into the next. */
export function flatKernel(name: string, axes: readonly Axis[], body: Body, items: number): Kernel {
  return itemPerPoint(name, nestOf(axes.toReversed(), body), [items]);
}
