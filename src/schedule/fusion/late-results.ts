// Finds the loops whose reductions the host does not need until a later loop has reduced too:
//
//     for (i < n) rr += r[i] * r[i];      launch, and go on
//     double pq = 0;
//     for (j < m) pq += p[j] * q[j];      launch, and read both totals
//
// Unlike fusion, this asks nothing of the loops' bounds, bodies or arrays.

import type { Group, HostFacts, Part } from '../../analysis/residency/plan.js';
import type { Statement, Variable } from '../../frontend/tree/tree.js';
import type { WorksharingLoop } from '../../frontend/tree/unit.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { someStatement } from '../../ir/traverse.js';
import { isDeviceCode } from '../../openmp/device-code.js';
import { holds, reachedFrom } from '../../openmp/mentions.js';
import { hasDirectivesBetween } from './groups.js';

/** For each loop that may deliver late, the loop after which it must have. */
export type LateResults = ReadonlyMap<WorksharingLoop, WorksharingLoop>;

export function lateResultsOf(
  loops: readonly Part[],
  groups: readonly Group[],
  facts: HostFacts,
): LateResults {
  const outermost = new Map<Statement, Part>(loops.map((part) => [part.site.statement, part]));
  for (const group of groups)
    for (const { site } of group.parts) outermost.set(site.statement, group);
  const late = new Map<WorksharingLoop, WorksharingLoop>();
  for (const part of new Set(outermost.values())) {
    const last = lastReductionAfter(part, outermost, facts);
    if (last) late.set(part.site, last);
  }
  return late;
}

function lastReductionAfter(
  first: Part,
  outermost: ReadonlyMap<Statement, Part>,
  facts: HostFacts,
): WorksharingLoop | undefined {
  const { unit } = facts.program;
  const block = first.site.ancestors.at(-1);
  const results = postponableResults(first.loop, facts);
  // The results wait in variables that are declared among the block's statements.
  if (block?.kind !== 'block' || !results || unit.target.isC89 || isDeviceCode(first.site, unit))
    return undefined;
  const end = block.body.findLastIndex((each) => outermost.get(each) === first);
  let last: WorksharingLoop | undefined;
  for (const next of block.body.slice(end + 1)) {
    const part = outermost.get(next);
    const isPassable = part ? part.loop.inTeam === first.loop.inTeam : runsToItsEnd(next);
    if (!isPassable || mayUse(part?.site.statement ?? next, part?.loop, results)) break;
    if (!part || part.loop.reductions.length === 0) continue;
    if (hasDirectivesBetween(first.site, part.site, unit)) break;
    last = part.site;
  }
  return last;
}

/** The loop's results, if all are variables of reductions that only their names can reach. */
function postponableResults(
  { inputs, reductions }: ParallelLoop,
  { exposure }: HostFacts,
): Variable[] | undefined {
  const targets = new Set(
    reductions.flatMap(({ target, fields }) => fields.map((each) => (each.target ?? target).base)),
  );
  const results: Variable[] = [];
  for (const { variable, source } of inputs) {
    if (source.kind === 'table') return undefined;
    if (source.kind !== 'result' && !targets.has(variable)) continue;
    if (source.kind !== 'result' || !targets.has(variable)) return undefined;
    const { declaration } = source;
    if (declaration.kind !== 'variable' || exposure.has(declaration)) return undefined;
    results.push(declaration);
  }
  return results.length > 0 ? results : undefined;
}

function runsToItsEnd(statement: Statement): boolean {
  if (holds(statement, 'call', 'asm', 'unparsed', 'statements')) return false;
  if (statement.kind === 'directive') {
    const isPlain = ['single', 'master', 'barrier'].includes(statement.directive.name);
    return isPlain && (!statement.body || runsToItsEnd(statement.body));
  }
  if (statement.kind === 'block') return statement.body.every(runsToItsEnd);
  return ['declaration', 'expression', 'empty'].includes(statement.kind);
}

function mayUse(
  statement: Statement,
  loop: ParallelLoop | undefined,
  results: readonly Variable[],
): boolean {
  // A loop that ends the program runs its exit handlers, which can name static variables.
  const mayExit = loop && someStatement([loop.root], ({ kind }) => kind === 'trap');
  const taken = new Set<unknown>(
    loop?.inputs.map(({ source }) => 'declaration' in source && source.declaration),
  );
  return reachedFrom(statement).some(({ used, changed }) =>
    results.some(
      (result) =>
        used.has(result) ||
        taken.has(result) ||
        // A declaration may also hide it from the code that delivers it.
        [...changed].some(({ name }) => name === result.name) ||
        (mayExit === true && result.storage === 'static'),
    ),
  );
}
