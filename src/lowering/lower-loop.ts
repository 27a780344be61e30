// Lowers one worksharing loop from the C tree to the kernel IR, or refuses it with a reason.

import { clausesOf, type Directive } from '../frontend/directive.js';
import type { Statement } from '../frontend/tree.js';
import type { Target, WorksharingLoop } from '../frontend/unit.js';
import { and, convert, read, when } from '../ir/build.js';
import type { ParallelLoop } from '../ir/loop.js';
import { Refusal } from '../ir/refusal.js';
import type { Body } from '../ir/statement.js';
import type { Value } from '../ir/value.js';
import { normalise } from '../normalise/normalise.js';
import { Facts } from '../symbolic/facts.js';
import { collapsedNest } from './canonical-loop.js';
import { Captures, type Warning } from './captures.js';
import { reduceAtomics, resolveCriticalSections } from './critical-sections.js';
import { expressionInput } from './host-values.js';
import { interfaceOf } from './interface.js';
import { lowerIteration } from './iteration.js';
import { bindLastValues } from './last-values.js';
import {
  lastIterationTests,
  lowerNest,
  mapIteration,
  nestAround,
  type Level,
} from './loop-nest.js';
import { mayChange, mentionsOf } from './mentions.js';
import { unmergedUse } from './merges.js';
import { declare, writeScalar } from './objects.js';
import { blamingObstacles, clearObstacles } from './obstacles.js';
import { placePrivateObjects } from './private-objects.js';
import type { Program } from './program.js';
import { bindReductions, contribute, type ClauseReduction } from './reduction-clauses.js';
import { isInTeam } from './thread-ownership.js';
import { slotsOf } from './thread-slots.js';
import { resolveThreadStorage, type IterationContext } from './thread-storage.js';

export { UndefinedCallee } from './calls.js';

export interface LoweredLoop {
  readonly loop: ParallelLoop;
  readonly warnings: readonly Warning[];
}

const DIRECTIVES = /^(parallel )?for( simd)?$|^parallel loop$/;
/** Clauses that advise how to run a loop, and cannot change what it computes. */
const ADVICE = [
  'proc_bind',
  'simdlen',
  'safelen',
  'aligned',
  'nontemporal',
  'order',
  'allocate',
  'bind',
];

export function lowerLoop(site: WorksharingLoop, program: Program): LoweredLoop {
  const { directive, span } = site.statement;
  const { target } = program.unit;
  const nest = collapsedNest(directive, acceptedBody(site, target));
  const iteration = nest.at(-1)?.statement.body ?? site.statement;
  const captures = new Captures(site, iteration, program);
  const { lowering } = captures;
  const { workspace } = lowering;
  lowering.admit(site.statement, site.function.definition?.semantics ?? target);
  lowering.frames.push({
    function: undefined,
    mentions: mentionsOf(site.statement),
    labels: new Map(),
  });

  const enabled = and(...ifConditions(captures));
  const isOrdered =
    clausesOf(directive, 'linear').length > 0 ||
    clausesOf(directive, 'reduction').some((each) => each.modifier === 'inscan');
  const levels = lowerNest(lowering, nest, isOrdered);
  const reductions = bindReductions(captures);
  const lowered = nestAround(levels, lowerWholeIteration(captures, levels, reductions));
  let body = blamingObstacles(lowering.obstacles, () => normalise(lowered, workspace));
  for (const slot of slotsOf(body, captures.identities, workspace)) captures.ownSlot(slot);
  body = resolveSharing(
    clearObstacles(body, lowering.obstacles, workspace),
    captures,
    levels,
    reductions,
  );
  const rewrites =
    reductions.length +
    captures.owned.length +
    workspace.criticalSections.size +
    lowering.obstacles.size;
  if (rewrites > 0) body = normalise(body, workspace);

  const [root] = placePrivateObjects(body, workspace);
  if (root?.kind !== 'for') throw new Error('the outer loop was lost');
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
    ...interfaceOf(root, enabled, workspace),
  };
  return { loop, warnings: captures.warnings };
}

/** The line, made unique where several loops share one. */
function ordinalOnLine(site: WorksharingLoop, { unit }: Program): string {
  const { line } = site.statement.span;
  const twins = unit.loops.filter(
    (each) => each.function === site.function && each.statement.span.line === line,
  );
  return twins.length > 1 ? `${line}_${twins.indexOf(site) + 1}` : `${line}`;
}

function acceptedBody(
  { statement: { directive, body }, optedOut }: WorksharingLoop,
  target: Target,
): Statement {
  const { name, span } = directive;
  if (optedOut) throw new Refusal('opted-out', span, 'is marked to stay on the host');
  if (!DIRECTIVES.test(name) || !body)
    throw new Refusal('unsupported-directive', span, `is an \`omp ${name}\` loop`);
  if (target.pointerSize !== 8 || !target.littleEndian || target.excessPrecision) {
    throw new Refusal(
      'unsupported-type',
      span,
      'is compiled for a host whose numbers or pointers differ from those of devices',
    );
  }
  checkClauses(directive);
  return body;
}

function checkClauses(directive: Directive): void {
  const isCollapsed = (clausesOf(directive, 'collapse')[0]?.depth ?? 1) > 1;
  for (const clause of directive.clauses) {
    const isRefused =
      clause.kind === 'ordered' ||
      clause.kind === 'unparsed' ||
      (clause.kind === 'other' && !ADVICE.includes(clause.name)) ||
      (clause.kind === 'reduction' && clause.modifier === 'inscan' && isCollapsed);
    if (isRefused) {
      throw new Refusal(
        clause.kind === 'ordered' ? 'synchronisation' : 'unsupported-clause',
        clause.span,
        `has the clause \`${clause.span.text}\``,
      );
    }
  }
}

function ifConditions({ site, lowering }: Captures): Value[] {
  return clausesOf(site.statement.directive, 'if')
    .filter(({ modifier }) => modifier !== 'simd')
    .map(({ condition }) => convert('bool', read(expressionInput(lowering, condition, 'enabled'))));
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
  return [...counters, ...captures.prologue, ...iteration, ...epilogue];
}

/** Settles all that threads share or own, now that every access has its memory. */
function resolveSharing(
  body: Body,
  { lowering, owned, site, program }: Captures,
  levels: readonly Level[],
  reductions: readonly ClauseReduction[],
): Body {
  const { workspace } = lowering;
  const counters = levels.map(({ header }) => header.counter);
  const context: IterationContext = {
    workspace,
    counters,
    facts: levels.reduce(
      (facts, { header }) => facts.inLoop(header.counter, header.from, header.to),
      Facts.none,
    ),
    lastIterationTests: () => lastIterationTests(lowering, levels),
    unmergedUse: (variable, operator) => unmergedUse(site, program, variable, operator),
  };
  return mapIteration(body, levels, (original) => {
    const scanAt = original.findIndex(({ kind }) => kind === 'scanRead');
    const [input, scanPhase] =
      scanAt < 0 ? [original, []] : [original.slice(0, scanAt), original.slice(scanAt)];
    let iteration: Body = [...reductions.reduce(contribute, input), ...scanPhase];
    iteration = resolveThreadStorage(iteration, owned, context);
    if (workspace.criticalSections.size > 0 && counters[0])
      iteration = resolveCriticalSections(iteration, workspace, counters[0]);
    return reduceAtomics(iteration, workspace);
  });
}
