// The passes that every variant goes through after its strategy, so that it can be printed.

import { holds } from '../ir/build.js';
import type { ParallelLoop } from '../ir/loop.js';
import { machine, type Illegal, type Kernel, type Step, type Variant } from '../ir/plan.js';
import type { Assign, Body } from '../ir/statement.js';
import { rewriteBody, someStatement } from '../ir/traverse.js';
import { substitute, variablesWritten } from '../ir/uses.js';
import { keyOf } from '../ir/value-key.js';
import { removeDeadCode } from '../analysis/dead-code.js';
import { poly } from '../symbolic/polynomial.js';
import { withinArgumentLimit } from './kernels/arguments.js';
import { withStridedLoopsScalar } from './cpu/strided.js';
import { withBarriersEnclosed } from './kernels/barriers.js';
import { itemsPerGroup, withGroupLimit } from './kernels/mapping.js';
import { lowerReductions, sectionBytes, withAtomicSections } from './kernels/reductions.js';
import { oversizedMemories, sliceBytes, withScratch } from './kernels/scratch.js';
import { withTotalsForHost } from './kernels/totals.js';

/** Groups that need storage of their own are limited to about what a device runs at once. */
const RESIDENT_GROUPS_PER_UNIT = 8;

export function completed(variant: Variant, loop: ParallelLoop): Variant | Illegal {
  const needs = variant.kernels.map((given) => {
    const hasSections = variant.device === 'gpu' && loop.reductions.length > 0;
    const body = withTrapExits(hasSections ? withAtomicSections(given.body) : given.body);
    const kernel = { ...given, body };
    const oversized = oversizedMemories(kernel);
    const sections = sectionBytes(body);
    const perItem = oversized.reduce((sum, memory) => sum.plus(sliceBytes(memory)), sections);
    return { kernel, oversized, sections, perGroup: perItem.times(itemsPerGroup(kernel)) };
  });
  const perGroup = needs.reduce((sum, need) => sum.plus(need.perGroup), poly(0));
  const affordable = poly(machine.scratchBytes).div(perGroup.max(1)).max(1);

  const stages = needs.map(({ kernel, oversized, sections, ...need }) => {
    // Each copy of a section must be cleared and folded, so a CPU gets just one for each unit.
    const isSparing = !sections.isZero && itemsPerGroup(kernel) === 1 && !isTiny(sections.constant);
    const resident = poly(machine.units).times(isSparing ? 1 : RESIDENT_GROUPS_PER_UNIT);
    const limited = need.perGroup.isZero
      ? kernel
      : withGroupLimit(kernel, affordable.min(resident));
    return lowerReductions(withScratch(limited, oversized));
  });
  const finishing = stages.flatMap((stage) => stage.finishing);
  const tidied = (given: readonly Kernel[]): Kernel[] | Illegal => {
    const kernels: Kernel[] = [];
    for (const kernel of given) {
      const live = removeDeadCode(withQueriesShared(kernel.body));
      const body = withBarriersEnclosed(
        variant.device === 'gpu' ? live : withStridedLoopsScalar(live),
      );
      const fitted = withinArgumentLimit({ ...kernel, body }, loop);
      if ('illegal' in fitted) return fitted;
      kernels.push(...fitted);
    }
    return kernels;
  };
  const work = tidied(stages.map((stage) => stage.work));
  if ('illegal' in work) return work;
  const delivering = tidied(finishing.map(({ kernel }) => kernel((sum, at) => sum.deliver(at))));
  if ('illegal' in delivering) return delivering;
  const inPlace = [...work, ...delivering];
  const forHost = withTotalsForHost(work, finishing, loop);
  const totalling = forHost ? tidied(forHost.finishing) : delivering;
  if ('illegal' in totalling) return totalling;
  const kernels = [...(forHost?.work ?? work), ...totalling];
  const fold = forHost && { ...forHost.fold, inPlace };

  const spilled = needs.flatMap(({ oversized }) => oversized.map(({ name }) => name));
  const reduced = loop.reductions.map(({ name }) => name);
  const steps: Step[] = [
    ...variant.steps,
    ...(spilled.length > 0 ? [{ rewrite: 'scratch', detail: spilled.join(', ') }] : []),
    ...(finishing.length > 0
      ? [{ rewrite: 'two-stage reduction', detail: reduced.join(', ') }]
      : []),
  ];
  const budget = perGroup.isZero ? [] : [holds(perGroup, '<=', machine.scratchBytes)];
  const distinct = variant.distinct || loop.needsDistinct === true;
  return {
    ...variant,
    steps,
    distinct,
    conditions: [...variant.conditions, ...budget],
    kernels,
    fold,
  };
}

/** Each pass asks for the work-item's position anew. One variable serves for each question. */
function withQueriesShared(body: Body): Body {
  const queries = body.filter(
    (each): each is Assign => each.kind === 'assign' && each.value.kind === 'workItem',
  );
  const firstOf = (query: Assign): Assign =>
    queries.find(({ value }) => keyOf(value) === keyOf(query.value)) ?? query;
  if (queries.every((query) => firstOf(query) === query)) return body;
  const changing = variablesWritten(body.filter((each) => !queries.includes(each as Assign)));
  const replacements = new Map(
    queries
      .map((query) => [query.variable, firstOf(query).variable] as const)
      .filter(([later, first]) => later !== first && !changing.has(later) && !changing.has(first))
      .map(([later, first]) => [later, poly(first)]),
  );
  return substitute(body, (variable) => replacements.get(variable));
}

function isTiny(bytes: bigint | undefined): boolean {
  return bytes !== undefined && bytes <= 4096n;
}

/** A work-item that traps skips the rest of its work, but still reaches a reduction's barriers. */
function withTrapExits(body: Body): Body {
  if (!someStatement(body, ({ kind }) => kind === 'trap')) return body;
  const label = { name: 'work' };
  const leaving = rewriteBody(body, (statement) =>
    statement.kind === 'trap' ? [statement, { kind: 'exit', label }] : statement,
  );
  return [{ kind: 'block', label, body: leaving }];
}
