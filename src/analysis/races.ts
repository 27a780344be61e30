// What can be said of the outer loop's promise that its iterations are independent.

import type { Span } from '../frontend/span.js';
import { decide } from '../ir/conditions.js';
import type { ParallelLoop } from '../ir/loop.js';
import { isProgramData, type Memory } from '../ir/memory.js';
import type { For } from '../ir/statement.js';
import { accessesOf, substituteInValue, variablesWritten } from '../ir/uses.js';
import { Facts } from '../symbolic/facts.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';
import { carrierOf } from './dependence.js';
import { Scope } from './scope.js';
import { byMemory, sitesOf, type Site } from './sites.js';

export interface Race {
  readonly message: string;
  readonly span: Span;
}

export interface Independence {
  /**
   * `proved`: no iteration touches what another writes, atomics aside, provided that different
   * arrays do not overlap and that subscripts stay within their rows.
   */
  readonly writes: 'proved' | 'trusted';
  /** At most one for each array. Each happens once the loops have a few iterations. */
  readonly races: readonly Race[];
}

/** A witness is sought among this many first iterations of each loop, in nests this deep. */
const FIRST_ITERATIONS = 3;
const DEEPEST = 4;

export function independenceOf(loop: ParallelLoop): Independence {
  const { root } = loop;
  const plain = new Set(accessesOf([root]).flatMap((a) => (a.kind === 'atomic' ? [] : a.memory)));
  const isHarmless = (memory: Memory): boolean => !isProgramData(memory) || !plain.has(memory);
  const harmless = new Set(
    accessesOf([root]).flatMap((a) => (isHarmless(a.memory) ? a.memory : [])),
  );
  if (!carrierOf(root, { later: [root.counter] }, Scope.around(loop), harmless)) {
    return { writes: 'proved', races: [] };
  }
  const assigned = variablesWritten([root]);
  const races = [...byMemory(sitesOf([root], Facts.none))].flatMap(([memory, sites]) =>
    harmless.has(memory) || !sites.some((site) => site.writes)
      ? []
      : (raceAmong(sites, loop, assigned) ?? []),
  );
  return { writes: 'trusted', races };
}

/** Looks for two iterations that are certain to use the very same offset. */
function raceAmong(
  sites: readonly Site[],
  { root, span }: ParallelLoop,
  assigned: ReadonlySet<Variable>,
): Race | undefined {
  const writers = new Map<string, { site: Site; iteration: Polynomial }>();
  const ordered = sites
    .filter(
      ({ access, certain, loops }) =>
        certain && loops.length <= DEEPEST && access.kind !== 'atomic',
    )
    .sort((left, right) => Number(right.writes) - Number(left.writes));
  for (const site of ordered) {
    for (const point of firstPoints(site.loops, new Map())) {
      const valueOf = (variable: Variable): Polynomial | undefined => point.get(variable);
      const offset = site.access.offset.substitute(valueOf);
      const runs = site.guards.every((each) =>
        decide(Facts.none, substituteInValue(each, valueOf)),
      );
      const isKnown = [offset, ...point.values()].every(({ variables }) =>
        [...variables].every((each) => !assigned.has(each)),
      );
      if (!runs || !isKnown) continue;
      const iteration = point.get(root.counter) ?? root.from;
      const writer = writers.get(offset.key);
      if (writer && !writer.iteration.equals(iteration)) {
        const { memory, span: at = span } = writer.site.access;
        const how = site.writes ? 'also writes' : 'reads';
        const message = `data race: one iteration writes a part of \`${memory.name}\` that another ${how}`;
        return { message, span: at };
      }
      if (site.writes) writers.set(offset.key, { site, iteration });
    }
  }
  return undefined;
}

type Point = ReadonlyMap<Variable, Polynomial>;

function* firstPoints([loop, ...inner]: readonly For[], outer: Point): Generator<Point> {
  if (!loop) {
    yield outer;
    return;
  }
  const from = loop.from.substitute((variable) => outer.get(variable));
  const trips = loop.to.substitute((variable) => outer.get(variable)).minus(from);
  // A bound such as min(i + 1, n) may allow fewer iterations however large the inputs are.
  for (let step = 0; step < FIRST_ITERATIONS && !Facts.none.provesAtMost(trips, step); step++) {
    yield* firstPoints(inner, new Map([...outer, [loop.counter, from.plus(step)]]));
  }
}
