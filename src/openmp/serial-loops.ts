// The serial loops that run worksharing loops again and again, directly or through calls.

import type { FunctionDeclaration, Statement } from '../frontend/tree/tree.js';
import type { Unit } from '../frontend/tree/unit.js';
import { childrenOf, isExpression, isLoop, type Node } from '../frontend/tree/walk.js';
import { bodyOf, calleeOf } from './mentions.js';

export interface SerialLoop<Inner> {
  readonly function: FunctionDeclaration;
  readonly statement: Statement;
  /** The statements around it, outermost first, starting with the function's body. */
  readonly ancestors: readonly Statement[];
  /** The worksharing loops of this file that it reaches. */
  readonly reached: readonly Inner[];
}

/** Those that reach any of `inner`, which is keyed by directive. An outer loop precedes its inner ones. */
export function serialLoopsAround<Inner>(
  unit: Unit,
  inner: ReadonlyMap<Node, Inner>,
): SerialLoop<Inner>[] {
  const worksharing = new Set<Node>(unit.loops.map(({ statement }) => statement));
  const byFunction = new Map<FunctionDeclaration, ReadonlySet<Inner>>();
  const found: SerialLoop<Inner>[] = [];

  function inFunction(owner: FunctionDeclaration): ReadonlySet<Inner> {
    const body = owner.system ? undefined : bodyOf(owner)?.body;
    if (body && !byFunction.has(owner)) {
      const reached = new Set<Inner>();
      byFunction.set(owner, reached);
      gather(body, owner, [], reached);
    }
    return byFunction.get(owner) ?? new Set();
  }

  function gather(
    node: Node,
    owner: FunctionDeclaration,
    path: Statement[],
    into: Set<Inner>,
  ): void {
    const own = inner.get(node);
    if (own) into.add(own);
    if (own || worksharing.has(node)) return;
    const callee = calleeOf(node);
    if (callee) for (const each of inFunction(callee)) into.add(each);
    const reached = isLoop(node) ? new Set<Inner>() : into;
    if (!isExpression(node)) path.push(node);
    for (const child of childrenOf(node)) gather(child, owner, path, reached);
    if (isExpression(node)) return;
    path.pop();
    if (reached === into || reached.size === 0) return;
    found.push({ function: owner, statement: node, ancestors: [...path], reached: [...reached] });
    for (const each of reached) into.add(each);
  }

  if (inner.size > 0) unit.functions.forEach(inFunction);
  return found.sort((a, b) => a.statement.span.start - b.statement.span.start);
}
