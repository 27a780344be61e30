// Chooses the functions that get a summary: their effects in terms of their arguments, as a function
// that the check of a caller runs. The caller may be in another file or call through a pointer, from
// a hot loop or a macro, and the function itself stays as it is.
import type { FunctionDeclaration } from '../../frontend/tree/tree.js';
import { childrenOf, isLoop, type Node } from '../../frontend/tree/walk.js';
import { bodyOf, calleeOf } from '../../openmp/mentions.js';
import { isMpiName } from './mpi.js';
import type { CallGraph } from './program.js';

export interface Summaries {
  readonly chosen: ReadonlySet<FunctionDeclaration>;
  /** The names and signatures of what this unit calls between launches, and cannot look into. */
  readonly needed: ReadonlySet<string>;
}

/** `neededElsewhere` is what other files need, and `helpers` the functions that check themselves. */
export function findSummaries(
  program: CallGraph,
  neededElsewhere: ReadonlySet<string>,
  helpers: ReadonlySet<FunctionDeclaration>,
): Summaries {
  const chosen = new Set<FunctionDeclaration>();
  const needed = new Set<string>();
  const visited = new Set<FunctionDeclaration>();

  function enter(declared: FunctionDeclaration): void {
    const body = declared.system ? undefined : bodyOf(declared)?.body;
    if (!body || visited.has(declared)) return;
    visited.add(declared);
    visit(body, declared.name !== 'main');
  }

  function visit(node: Node, recurs: boolean): void {
    if (program.sites.has(node)) return;
    if (node.kind === 'call' && recurs) {
      const [name, callee] = [program.outsideName(node), calleeOf(node)];
      if (name) needed.add(name);
      else if (callee && isMpiName(callee.name) && !callee.definition) needed.add(callee.name);
      else if (callee) enter(callee);
    }
    const repeats = recurs || (isLoop(node) && program.launches(node));
    for (const child of childrenOf(node)) visit(child, repeats);
  }

  const { functions } = program.unit;
  for (const declared of functions)
    if (program.isLaunching(declared) || helpers.has(declared)) enter(declared);
  const isNeeded = (name: string): boolean => needed.has(name) || neededElsewhere.has(name);
  for (let count = -1; count < chosen.size;) {
    count = chosen.size;
    for (const declared of functions) {
      if (program.isLaunching(declared) || !program.namesOf(declared).some(isNeeded)) continue;
      chosen.add(declared);
      enter(declared);
    }
  }
  return { chosen, needed };
}
