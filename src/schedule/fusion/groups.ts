// Finds the runs of adjacent loops that can also be launched as one.
//
// A group gets a site of its own around those of its parts. The parts stay, for when the runtime
// finds that the loops' pointers overlap.

import type { Variable } from '../../frontend/tree/tree.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import type { Input, ParallelLoop } from '../../ir/loop.js';
import { afterPass } from '../../ir/passes.js';
import { memoriesWritten } from '../../ir/uses.js';
import type { Group, HostFacts, Part } from '../../analysis/residency/plan.js';
import { fuse } from './fuse.js';
import { constructOf } from '../../openmp/construct.js';
import { changedBy } from '../../openmp/mentions.js';
import { enclosingRegion } from '../../openmp/thread-ownership.js';

const MOST_PARTS = 4;

function isNext({ site }: Part, next: Part, unit: Unit): boolean {
  const block = site.ancestors.at(-1);
  return (
    block?.kind === 'block' &&
    block.body[block.body.indexOf(site.statement) + 1] === next.site.statement &&
    !hasDirectivesBetween(site, next.site, unit)
  );
}

/** Other than pragmas: they could end a conditional group, or change what a name means. */
export function hasDirectivesBetween(
  first: WorksharingLoop,
  last: WorksharingLoop,
  unit: Unit,
): boolean {
  const [start, end] = [first.statement.span.place?.start, last.statement.span.place?.end];
  const text = unit.source.toString('latin1', start, end);
  return /^\s*#(?!\s*pragma\b)/m.test(text);
}

function variableOf({ source }: Input): Variable | undefined {
  return 'declaration' in source && source.declaration.kind === 'variable'
    ? source.declaration
    : undefined;
}

/** Whether an input of a later loop may be taken before the earlier ones run. */
function isReady(input: Input, earlier: Part, { exposure }: HostFacts): boolean {
  const { kind } = input.source;
  const variable = variableOf(input);
  if (!variable) return kind === 'computed';
  const uses = earlier.loop.inputs.filter((each) => variableOf(each) === variable);
  if (
    uses.some(
      ({ source }) => source.kind === 'result' || (source.kind !== 'length' && kind === 'result'),
    )
  )
    return false;
  if (kind === 'address' || kind === 'length' || variable.type.const) return true;
  // The earlier loops already take it to be constant while they run.
  if (uses.some(({ source }) => source.kind === 'value')) return true;
  if (changedBy(earlier.site.statement).has(variable)) return false;
  if (exposure.has(variable) && !writesOnlyOtherVariables(earlier.loop, variable)) return false;
  if (!earlier.loop.inTeam || input.sharing !== 'shared') return true;
  // Another thread may set it at any time before the barrier that ends the earlier loop.
  const region = enclosingRegion(earlier.site);
  return (
    kind === 'result' ||
    (region !== undefined && !exposure.has(variable) && !changedBy(region).has(variable))
  );
}

function writesOnlyOtherVariables({ root, inputs }: ParallelLoop, variable: Variable): boolean {
  return [...memoriesWritten([root])].every((memory) => {
    const base = inputs.find((each) => memory.kind === 'host' && each.variable === memory.base);
    return base?.source.kind === 'address' && variableOf(base) !== variable;
  });
}

/** Results arrive after the launch, too late for a later loop that reads them through a pointer. */
function hidesResults({ loop }: Part, { exposure }: HostFacts): boolean {
  return loop.inputs.some((input) => {
    const variable = variableOf(input);
    return input.source.kind === 'result' && variable !== undefined && exposure.has(variable);
  });
}

function extended(group: Group, next: Part, facts: HostFacts): Group | undefined {
  const { unit } = facts.program;
  const parts = [...group.parts, next];
  if (parts.length > MOST_PARTS || !isNext(group.parts.at(-1) ?? group, next, unit))
    return undefined;
  const loop = fuse(group.loop, next.loop);
  const span = unit.spanOf(group.site.statement.span.start, next.site.statement.span.end);
  if (!loop || !span.place || hidesResults(group, facts)) return undefined;
  if (!next.loop.inputs.every((input) => isReady(input, group, facts))) return undefined;
  const statements = parts.map(({ site }) => site.statement);
  // The team waits at the end if it would have waited anywhere.
  const { directive } =
    statements.find((each) => constructOf(each.directive).hasClosingBarrier) ?? next.site.statement;
  return {
    site: {
      ...group.site,
      statement: {
        kind: 'directive',
        directive,
        body: { kind: 'block', body: statements, span },
        span,
      },
    },
    loop: afterPass('fuse', {
      ...loop,
      name: `${parts[0]?.loop.name}_to_${next.loop.span.line}`,
      span,
    }),
    parts,
  };
}

/** `loops` are in source order. Each joining runs inside `attempt`, which may give it up. */
export function fusedGroups(
  loops: readonly Part[],
  facts: HostFacts,
  attempt: (part: Part, join: () => Group | undefined) => Group | undefined,
): Group[] {
  const groups: Group[] = [];
  for (const part of loops) {
    const last = groups.at(-1);
    const longer = last && attempt(part, () => extended(last, part, facts));
    if (longer) groups.pop();
    groups.push(longer ?? { ...part, parts: [part] });
  }
  return groups.filter(({ parts }) => parts.length > 1);
}
