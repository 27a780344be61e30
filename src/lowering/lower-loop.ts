// Lowers one worksharing loop from the C tree to the kernel IR, or refuses it with a reason.
// It checks the directive, lowers the loop nest and one iteration, normalises the result, and then
// turns what threads share or own into reductions, atomics and private storage.

import { clausesOf } from '../frontend/tree/directive.js';
import type { Variable } from '../frontend/tree/tree.js';
import type { WorksharingLoop } from '../frontend/tree/unit.js';
import { and, assign, when } from '../ir/build.js';
import type { ParallelLoop } from '../ir/loop.js';
import { afterPass } from '../ir/passes.js';
import { Refusal } from '../ir/refusal.js';
import type { Body, For } from '../ir/statement.js';
import { someStatement } from '../ir/traverse.js';
import { memoriesWritten, substitute, variablesRead } from '../ir/uses.js';
import { normalise } from './normalise/normalise.js';
import { poly } from '../symbolic/polynomial.js';
import { newVariable } from '../symbolic/variable.js';
import { collapsedNest } from './c/canonical-loop.js';
import { Captures, type Warning } from './sharing/captures.js';
import { keepingChunks } from './sharing/chunks.js';
import { reduceAtomics, resolveCriticalSections } from './sharing/critical-sections.js';
import {
  acceptedBody,
  checkDependences,
  checkTargetData,
  enablingConditions,
} from './acceptance.js';
import { requireIndependence } from './sharing/independence.js';
import { acrossLanes } from './thread-ranges.js';
import { interfaceOf } from './interface.js';
import { lowerIteration } from './sharing/iteration.js';
import { bindLastValues } from './sharing/last-values.js';
import {
  lastIterationTests,
  lowerNest,
  mapIteration,
  nestAround,
  numbering,
  positionOf,
  type Level,
} from './sharing/loop-nest.js';
import { mayChange, mentionsOf } from '../openmp/mentions.js';
import { declare, writeScalar } from './c/objects.js';
import { blamingObstacles, clearObstacles } from './c/obstacles.js';
import { pointersToOwnStorage } from './sharing/own-pointers.js';
import { placePrivateObjects } from './c/private-objects.js';
import type { Program } from '../openmp/program.js';
import { bindReductions, contribute, type ClauseReduction } from './sharing/reduction-clauses.js';
import { isInTeam } from '../openmp/thread-ownership.js';
import { resolveThreadStorage } from './sharing/thread-storage.js';
import { testTargetsOnHost } from './c/function-pointers.js';
import { checkLockFree } from './library/atomic-builtins.js';
import { NeedsPrintLog, newPrintLog, settlePrinting, startPrinting } from './library/printing.js';
import { checkSigns } from './library/signs.js';
import { constructOf } from '../openmp/construct.js';

export { UndefinedCallee } from './c/unknown-calls.js';

export interface LoweredLoop {
  readonly loop: ParallelLoop;
  /** Touches the same bytes as the loop's root, and its bounds may be easier to see. */
  readonly undivided: For;
  readonly warnings: readonly Warning[];
}

export function lowerLoop(site: WorksharingLoop, program: Program): LoweredLoop {
  try {
    return lowerWithTables(site, program, new Set(), false);
  } catch (error) {
    if (!(error instanceof NeedsPrintLog)) throw error;
    return lowerWithTables(site, program, new Set(), true);
  }
}

/** Starts over if further variables turn out to need a table. */
function lowerWithTables(
  site: WorksharingLoop,
  program: Program,
  tabled: ReadonlySet<Variable>,
  prints: boolean,
): LoweredLoop {
  const { directive, span } = site.statement;
  const { target } = program.unit;
  const code = acceptedBody(site, target);
  const { loop: divider } = constructOf(directive);
  const nest = divider ? collapsedNest(directive, code) : [];
  const iteration = nest.at(-1)?.statement.body ?? code;
  checkDependences(site, program.unit);
  checkTargetData(
    site,
    nest.map(({ variable }) => variable),
  );
  const captures = new Captures(site, iteration, program, tabled);
  const { lowering, team } = captures;
  const { workspace } = lowering;
  lowering.admit(site.statement, site.function.definition?.semantics ?? target);
  lowering.frames.push({
    function: undefined,
    mentions: mentionsOf(site.statement),
    labels: new Map(),
  });

  const enabled = and(...enablingConditions(captures));
  team.readClauses();
  const isOrdered =
    clausesOf(directive, 'linear').length > 0 ||
    clausesOf(directive, 'reduction').some((each) => each.modifier === 'inscan');
  const levels = divider ? lowerNest(lowering, nest, isOrdered) : [team.asLoop()];
  if (nest.some(({ isTransformed }) => isTransformed)) team.forgetSchedule();
  // Bounds come before an iteration knows its thread.
  if (captures.tables.size > 0) numbering(levels, workspace);
  const reductions = bindReductions(captures);
  if (prints) lowering.printLog = newPrintLog(workspace);
  const lowered = nestAround(levels, lowerWholeIteration(captures, levels, reductions));
  checkSigns(lowered, lowering.signs);
  let body = blamingObstacles(lowering.obstacles, () => normalise(lowered, workspace));
  body = clearObstacles(testTargetsOnHost(body, lowering), lowering.obstacles, workspace);
  if (lowering.hasExchanges) checkLockFree(body);
  if (lowering.printLog) settlePrinting(body, lowering.printLog, workspace, span);
  const further = needingTables(body, captures, levels).filter((each) => !tabled.has(each));
  if (further.length > 0)
    return lowerWithTables(site, program, new Set([...tabled, ...further]), prints);
  const usesThread = variablesRead(body).has(team.thread);
  body = afterPass('sharing', resolveSharing(body, captures, levels, reductions));
  const rewrites =
    reductions.length +
    captures.owned.size +
    Number(usesThread) +
    workspace.criticalSections.size +
    lowering.obstacles.size;
  if (rewrites > 0) body = normalise(body, workspace);

  body = withThreadNumber(placePrivateObjects(body, workspace), captures, levels);
  if (divider === 'simd' || nest.some(({ isTransformed }) => isTransformed))
    requireIndependence(body, levels, workspace);
  const [outer] = keepingChunks(body, levels, team, workspace);
  if (outer?.kind !== 'for') throw new Error('the outer loop was lost');
  const root = divider ? outer : acrossLanes(outer, workspace);
  const { contracts, reassociates, strictAliasing } = lowering.semantics;
  const name = `${site.function.name.replace(/\W/g, '_')}_${ordinalOnLine(site, program)}`;
  const loop = {
    name,
    span,
    inTeam: isInTeam(site),
    root,
    enabled,
    contracts,
    reassociates,
    strictAliasing,
    ...interfaceOf(root, enabled, team.needed, workspace),
  };
  return { loop: afterPass('loop', loop), undivided: outer, warnings: captures.warnings };
}

/** The line, made unique where several loops share one. */
function ordinalOnLine(site: WorksharingLoop, { unit }: Program): string {
  const { line } = site.statement.span;
  const onLine = [...unit.loops, ...unit.regions].filter(
    (each) => each.function === site.function && each.statement.span.line === line,
  );
  return onLine.length > 1 ? `${line}_${onLine.indexOf(site) + 1}` : `${line}`;
}

function lowerWholeIteration(
  captures: Captures,
  levels: readonly Level[],
  reductions: readonly ClauseReduction[],
): Body {
  const { lowering } = captures;
  const counters = lowering.body(() => {
    for (const { source, value } of levels) {
      if (mentionsOf(captures.iteration).assigned.has(source.variable)) {
        throw new Refusal(
          'loop-form',
          source.statement.span,
          `assigns its counter \`${source.variable.name}\` in its body`,
        );
      }
      if (mayChange(mentionsOf(captures.iteration), source.variable))
        writeScalar(lowering, declare(lowering, source.variable), value);
    }
  });
  const lastStores = bindLastValues(captures, levels);
  const iteration = lowerIteration(captures, reductions);
  const results = lowering.body(() => lastStores.forEach((emit) => emit()));
  const epilogue =
    results.length > 0 ? when(and(...lastIterationTests(lowering, levels)), results) : [];
  const { printLog, workspace } = lowering;
  const printing = printLog ? startPrinting(printLog, numbering(levels, workspace).current) : [];
  return [...counters, ...printing, ...captures.prologue, ...iteration, ...epilogue];
}

/** Settles all that threads share or own, now that every access has its memory. */
function resolveSharing(
  body: Body,
  captures: Captures,
  levels: readonly Level[],
  reductions: readonly ClauseReduction[],
): Body {
  const { workspace } = captures.lowering;
  const order = { team: captures.team, positions: levels.map(positionOf) };
  return mapIteration(body, levels, (original) => {
    const scanAt = original.findIndex(({ kind }) => kind === 'scanRead');
    const [input, scanPhase] =
      scanAt < 0 ? [original, []] : [original.slice(0, scanAt), original.slice(scanAt)];
    let iteration: Body = [...reductions.reduce(contribute, input), ...scanPhase];
    if (workspace.criticalSections.size > 0)
      iteration = resolveCriticalSections(iteration, workspace, order);
    iteration = resolveThreadStorage(iteration, captures, levels);
    return reduceAtomics(iteration, workspace);
  });
}

/** The per-thread variables for which one thread's copy turns out not to do. */
function needingTables(body: Body, captures: Captures, levels: readonly Level[]): Variable[] {
  const written = memoriesWritten(body);
  const results = [...captures.owned.values()].flatMap(({ memory, needsTable, variable }) =>
    needsTable && written.has(memory) ? variable : [],
  );
  return [...results, ...pointersToOwnStorage(body, levels, captures)];
}

/** Has each iteration work out its thread, if it needs to know. */
function withThreadNumber(
  body: Body,
  { team, lowering, site }: Captures,
  levels: readonly Level[],
): Body {
  if (!variablesRead(body).has(team.thread)) return body;
  if (someStatement(body, ({ kind }) => kind === 'scanRead')) {
    const detail = 'depends on its threads, and a scan has no fixed schedule';
    throw new Refusal('thread-identity', site.statement.span, detail);
  }
  const { iterations, current } = numbering(levels, lowering.workspace);
  const thread = newVariable('thread', 'int');
  const number = assign(thread, team.distribution(iterations).threadOf(current, thread.type));
  return mapIteration(body, levels, (iteration) => [
    number,
    ...substitute(iteration, (each) => (each === team.thread ? poly(thread) : undefined)),
  ]);
}
