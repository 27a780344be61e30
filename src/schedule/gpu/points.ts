// The mapping with a work-item for each point of a band. Only this mapping takes layouts.

import type { Scope } from '../../analysis/scope.js';
import type { Kernel, Layout, Step } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import { afterPass } from '../../ir/passes.js';
import { accessesOf } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { bytesOf } from '../../symbolic/variable.js';
import { nestOf, type Axis, type Band } from '../loops/band.js';
import { promoteRegisters } from '../loops/promote.js';
import { unrollSmallLoops } from '../loops/unroll.js';
import { itemPerPoint } from '../kernels/mapping.js';
import { aligned, type Walk } from './align.js';
import { interleaved } from './interleave.js';
import { costOfUses, namesOf, SHORT_AXIS, typicalPoints, usesAlong, type Use } from './lanes.js';
import type { Options } from './options.js';
import { withVectorLoads } from './vector-loads.js';

export interface Built {
  readonly kernel: Kernel;
  readonly steps: readonly Step[];
}

export interface PointMapping {
  readonly band: Band;
  readonly uses: readonly Use[];
  /** Sectors in a typical run, in the host's layout. */
  readonly cost: number;
  /** Conditions go into `scope`. */
  build(name: string, scope: Scope, layouts?: readonly Layout[]): Built;
}

/** `axes` are the band's, with the one along the lanes first. Warps run on into the next row. */
export function byPoints(band: Band, axes: readonly Axis[], options: Options): PointMapping {
  const own = band.scope.fork();
  const unrolled = afterPass('unroll', unrollSmallLoops(afterPass('band', band.body), SHORT_AXIS));
  const body = afterPass('promote', promoteRegisters(unrolled, own));
  const [lane] = axes;
  const uses = lane ? usesAlong(lane, { ...band, body }) : [];

  const build = (name: string, variant: Scope, layouts: readonly Layout[] = []): Built => {
    variant.adopt(own);
    const isAsOnHost = ({ memory }: Place): boolean =>
      memory.kind === 'host' && !layouts.some((layout) => layout.memory === memory);
    const placed = interleaved(body, layouts, variant.withFacts(band.scope.facts));
    const asOnHost = uses.filter(({ site }) => isAsOnHost(site.access));
    const coalesces = ({ site, stride }: Use): boolean =>
      stride?.constant === BigInt(bytesOf(site.access.type));
    const strided = new Set(
      asOnHost.flatMap((use) => (coalesces(use) ? [] : use.site.access.offset.key)),
    );
    const vectors =
      options.vectorLoads && strided.size > 1
        ? withVectorLoads(placed.body, (load) => isAsOnHost(load) && strided.has(load.offset.key))
        : undefined;
    const packed = { axes, body: vectors?.body ?? placed.body };
    const walks = [...placed.walks, ...asOnHost.filter(coalesces).flatMap(walkOf)];
    const padded = options.align ? aligned(packed, walks) : undefined;

    const steps: Step[] = [];
    const note = (rewrite: string, detail: string): unknown => steps.push({ rewrite, detail });
    if (axes.length > 1) note('map', `a work-item for each (${namesOf(axes.toReversed())})`);
    if (padded) note('align', `long rows of ${namesOf(axes.slice(0, 1))} start at a sector`);
    if (weightOf(unrolled) !== weightOf(body)) note('promote', 'repeated accesses to registers');
    if (vectors) {
      const arrays = [...vectors.memories].map((memory) => memory.name).join(', ');
      note('vector-load', `${vectors.lanes} elements of ${arrays} at once`);
    }
    const final = padded ?? packed;
    const kernel = itemPerPoint(name, nestOf(final.axes.toReversed(), final.body), [
      options.groupSize,
    ]);
    return { kernel: { ...kernel, vectorLanes: vectors?.lanes }, steps };
  };
  return { band, uses, cost: costOfUses(uses) * typicalPoints(axes), build };
}

function walkOf({ site: { access } }: Use): Walk[] {
  const elementBytes = bytesOf(access.type);
  const element = access.offset.dividedExactly(elementBytes);
  return element ? [{ element, elementBytes }] : [];
}

/** Changes when an access is removed, or leaves a loop. */
function weightOf(body: Body): number {
  return body.reduce(
    (sum, each) => sum + accessesOf([each]).length * (each.kind === 'for' ? 2 : 1),
    0,
  );
}
