// The parallel constructs that divide no loop by a directive: regions, sections, tasks and
// `target simd`. Some may still become kernels, and the others are only reported.

import type { Unit, WorksharingLoop } from '../frontend/tree/unit.js';
import { childrenOf, isLoop, someNode, type Node } from '../frontend/tree/walk.js';
import { constructOf } from './construct.js';
import { bodyOf, reachedFrom } from './mentions.js';

export interface Regions {
  /** These are lowered as loops. */
  readonly candidates: readonly WorksharingLoop[];
  readonly others: readonly WorksharingLoop[];
}

/** A region that only provides threads for other constructs is left out: those speak for it. */
export function regionsOf(unit: Unit): Regions {
  const [candidates, others]: [WorksharingLoop[], WorksharingLoop[]] = [[], []];
  const listed = new Set<Node>(unit.loops.map(({ statement }) => statement));
  for (const region of unit.regions) {
    const { directive, body } = region.statement;
    if (!body || region.ancestors.some((each) => listed.has(each))) continue;
    const { kind, loop, dividesWork } = constructOf(directive);
    const isFrame = !dividesWork && reaches(body, isDividing);
    if (isFrame) {
      if (asksForThread(body) && hasOwnLoop(body)) others.push(region);
      continue;
    }
    const isSplit = kind === 'region' && asksForThread(body) && reaches(body, isLoop);
    (loop || isSplit ? candidates : others).push(region);
    listed.add(region.statement);
  }
  return { candidates, others };
}

function isDividing(node: Node): boolean {
  return node.kind === 'directive' && constructOf(node.directive).dividesWork;
}

/** Whether the code, or a function of this file that it calls, has such a node. */
function reaches(root: Node, test: (node: Node) => boolean): boolean {
  const callees = reachedFrom(root).flatMap(({ functions }) => [...functions]);
  const bodies = callees.flatMap((callee) => (callee.system ? [] : (bodyOf(callee)?.body ?? [])));
  return [root, ...bodies].some((each) => someNode(each, test));
}

function asksForThread(root: Node): boolean {
  return reachedFrom(root).some(({ functions }) =>
    [...functions].some(({ name }) => name === 'omp_get_thread_num'),
  );
}

/** A loop that every thread runs for itself. */
function hasOwnLoop(node: Node): boolean {
  if (node.kind === 'directive') return false;
  return (isLoop(node) && !reaches(node, isDividing)) || childrenOf(node).some(hasOwnLoop);
}
