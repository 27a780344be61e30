// Joins two loops over the same iterations, so that what they share is read from memory once.
//
//     for (i < n) r[i] -= alpha * q[i];         for (i < n) {
//     for (i < n) rho += r[i] * r[i];    ==>      r[i] -= alpha * q[i];
//                                                 rho += r[i] * r[i];
//                                               }
//
// Only short bodies with no loop inside are joined: these are bound by memory, and a larger kernel
// would lose more in scheduling than it saves. Distinct memories are taken not to overlap, which the
// runtime checks before each launch.

import { carrierOf } from '../../analysis/dependence.js';
import { Scope } from '../../analysis/scope.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { Memory } from '../../ir/memory.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { someStatement } from '../../ir/traverse.js';
import { accessesOf, memoriesAccessed, memoriesWritten } from '../../ir/uses.js';
import { Renaming } from './renaming.js';

/** Loads and stores in a fused body. */
const MOST_ACCESSES = 32;

const PLAIN: ReadonlySet<Statement['kind']> = new Set([
  'assign',
  'store',
  'if',
  'block',
  'exit',
  'reduce',
]);

/** The loops of a perfect nest, outermost first. */
function levelsOf(loop: For): For[] {
  const [inner, ...others] = loop.body;
  return inner?.kind === 'for' && others.length === 0 ? [loop, ...levelsOf(inner)] : [loop];
}

function innermostBody(loop: For): Body {
  return levelsOf(loop).at(-1)?.body ?? [];
}

function isStreaming({ root, enabled, inputs }: ParallelLoop): boolean {
  const isAlwaysParallel = enabled.kind === 'constant' && Boolean(enabled.value);
  return (
    isAlwaysParallel &&
    inputs.every(({ source }) => source.kind !== 'table') &&
    !someStatement(innermostBody(root), ({ kind }) => !PLAIN.has(kind)) &&
    accessesOf([root]).every(({ memory }) => memory.kind === 'host')
  );
}

/** Undefined if the two nests differ in their bounds. */
function joinedNest(first: For, second: For, renaming: Renaming): For | undefined {
  const [ours, theirs] = [levelsOf(first), levelsOf(second)];
  if (ours.length !== theirs.length) return undefined;
  for (const [depth, { counter, from, to }] of theirs.entries()) {
    const level = ours[depth];
    if (!level?.from.equals(renaming.index(from)) || !level.to.equals(renaming.index(to)))
      return undefined;
    if (level.counter.type !== counter.type) return undefined;
    renaming.rename(counter, level.counter);
  }
  const [root] = ours.reduceRight<Body>(
    (body, level, depth) => [
      { ...level, parallel: level.parallel && theirs[depth]?.parallel, body },
    ],
    [...innermostBody(first), ...renaming.body(innermostBody(second))],
  );
  return root?.kind === 'for' ? root : undefined;
}

/** The memories that a body walks through, rather than looks up a few elements of. */
function streamsOf(body: Body, { counter }: For): Set<Memory> {
  const walking = accessesOf(body).filter(({ offset }) => offset.variables.has(counter));
  return new Set(walking.map(({ memory }) => memory));
}

/** Records in the scope what the answer relies on. */
function keepsOrder(root: For, ours: Body, theirs: Body, scope: Scope): boolean {
  const [a, b] = [memoriesAccessed(ours), memoriesAccessed(theirs)];
  const unshared = new Set([...a, ...b].filter((memory) => a.has(memory) !== b.has(memory)));
  let around = scope;
  for (const level of levelsOf(root)) {
    if (carrierOf(level, { later: [level.counter] }, around, unshared)) return false;
    around = around.inside(level);
  }
  return true;
}

/**
 * Undefined if fusing would save nothing, or might change the result. The caller vouches that the
 * first loop changes no variable from which the second takes an input.
 */
export function fuse(first: ParallelLoop, second: ParallelLoop): ParallelLoop | undefined {
  if (first.inTeam !== second.inTeam || !isStreaming(first) || !isStreaming(second))
    return undefined;
  const renaming = new Renaming(first, second);
  const root = renaming.isSound ? joinedNest(first.root, second.root, renaming) : undefined;
  if (!root || accessesOf([root]).length > MOST_ACCESSES) return undefined;
  const ours = innermostBody(first.root);
  const theirs = innermostBody(root).slice(ours.length);
  const streams = streamsOf(ours, root);
  if (![...streamsOf(theirs, root)].some((memory) => streams.has(memory))) return undefined;

  const joined: ParallelLoop = {
    ...first,
    root,
    inputs: renaming.inputs,
    contracts: first.contracts && second.contracts,
    reassociates: first.reassociates && second.reassociates,
    strictAliasing: first.strictAliasing && second.strictAliasing,
    reductions: [...first.reductions, ...second.reductions],
    conditions: [...first.conditions, ...second.conditions.map((each) => renaming.value(each))],
    unaliased: [
      ...new Set([...first.unaliased, ...second.unaliased.map((each) => renaming.memory(each))]),
    ],
  };
  const written = memoriesWritten([root]);
  const scope = Scope.around(joined);
  if (joined.unaliased.some((each) => written.has(each)) || !keepsOrder(root, ours, theirs, scope))
    return undefined;
  return { ...joined, conditions: [...joined.conditions, ...scope.conditions] };
}
