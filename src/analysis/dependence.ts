// Which loops carry dependences. Distinct memories are taken not to overlap: variants that rely
// on these answers are marked `distinct`. Reductions may combine in any order; atomics count as
// writes, because those of one iteration of the outer loop happen in order.

import type { Memory } from '../ir/memory.js';
import type { Illegal } from '../ir/plan.js';
import type { For } from '../ir/statement.js';
import { exitsOf, memoriesWritten, variablesWritten } from '../ir/uses.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';
import { exposedVariables } from './liveness.js';
import { mayMeet, type Apart } from './overlap.js';
import { exposesMemory } from './privatisation.js';
import type { Scope } from './scope.js';
import { shapeOf, type Shape } from './shape.js';
import { byMemory, sitesOf, type Site } from './sites.js';

/** Pairs of accesses to one memory are tested one by one only up to this number. */
const MOST_PAIRS = 600;

/**
 * Why the iterations of a loop cannot run at once, each with its own copy of the variables and
 * of the private memories that `privatisedBy` gives. Undefined if they can.
 */
export function whyNotParallel(loop: For, scope: Scope): Illegal | undefined {
  const reason = whyNotSeparable(loop, scope);
  if (reason || loop.parallel) return reason;
  const own = privatisedBy(loop, scope);
  const memory = carrierOf(loop, { later: [loop.counter] }, scope, own);
  return memory && { illegal: `iterations of ${loop.counter.name} depend through ${memory.name}` };
}

/** Why a loop's control flow or variables tie its iterations together. Memory is not examined. */
export function whyNotSeparable(loop: For, scope: Scope): Illegal | undefined {
  const { counter, body } = loop;
  if (exitsOf(body).size > 0) return { illegal: `the loop over ${counter.name} can end early` };
  const exposed = exposedVariables(body);
  for (const variable of variablesWritten(body)) {
    if (exposed.has(variable)) {
      return { illegal: `${variable.name} passes between iterations of ${counter.name}` };
    }
    if (scope.isLive(variable)) {
      return { illegal: `${variable.name} is read after the loop over ${counter.name}` };
    }
  }
  return undefined;
}

/** The private memories that each iteration fills for itself, and that nothing reads later. */
export function privatisedBy(loop: For, scope: Scope): Set<Memory> {
  const written = [...memoriesWritten(loop.body)].filter((memory) => memory.kind === 'private');
  const isOwn = (memory: Memory): boolean =>
    !exposesMemory(loop.body, memory, scope.inside(loop).facts) && !scope.isLive(memory);
  return new Set(written.filter(isOwn));
}

/**
 * A memory through which two iterations of a nest may depend, when their counters relate as
 * `order` says. Counters that it does not name may relate in any way.
 */
export function carrierOf(
  nest: For,
  order: Omit<Apart, 'varying'>,
  scope: Scope,
  ignored: ReadonlySet<Memory> = new Set(),
): Memory | undefined {
  const apart = { ...order, varying: variablesWritten([nest]) };
  const conditions: Polynomial[] = [];
  for (const [memory, sites] of byMemory(sitesOf([nest], scope.facts))) {
    if (ignored.has(memory) || !sites.some((site) => site.writes)) continue;
    const distinct = withoutRepeats(sites);
    const shape = shapeOf(distinct, apart.varying, scope, (coarse) =>
      isSliced(distinct, coarse, apart),
    );
    if (!isSliced(distinct, shape, apart) && anyMeet(distinct, shape, apart)) return memory;
    conditions.push(...shape.conditions);
  }
  for (const constraint of conditions) scope.assume(constraint);
  return undefined;
}

/** One site for each place under the same facts; a write if there is one. */
function withoutRepeats(sites: readonly Site[]): Site[] {
  const kept = new Map<string, Site[]>();
  for (const site of sites.toSorted((left, right) => Number(right.writes) - Number(left.writes))) {
    const key = `${site.access.type} ${site.access.offset.key}`;
    const same = kept.get(key) ?? [];
    if (!same.some((other) => other.facts === site.facts)) kept.set(key, [...same, site]);
  }
  return [...kept.values()].flat();
}

/** The usual case, in linear time: in some dimension, all use one subscript of the counter alone. */
function isSliced(sites: readonly Site[], shape: Shape, apart: Apart): boolean {
  const [first] = sites;
  const counters = [...(apart.later ?? []), ...(apart.earlier ?? [])];
  const tellsApart = (subscript: Polynomial, counter: Variable): boolean =>
    Boolean(subscript.linearIn(counter)?.slope.constant) &&
    [...subscript.variables].every((each) => each === counter || !apart.varying.has(each));
  return (first ? shape.subscripts(first).slice(0, -1) : []).some(
    (subscript, at) =>
      counters.some((counter) => tellsApart(subscript, counter)) &&
      sites.every((site) => shape.subscripts(site)[at]?.equals(subscript)),
  );
}

function anyMeet(sites: readonly Site[], shape: Shape, apart: Apart): boolean {
  if (sites.length * sites.filter((site) => site.writes).length > MOST_PAIRS) return true;
  return sites.some((first) =>
    sites.some((second) => (first.writes || second.writes) && mayMeet(first, second, shape, apart)),
  );
}
