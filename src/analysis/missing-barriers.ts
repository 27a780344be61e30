// Looks for races between a loop and the statement next to it, where no barrier parts the two.

import { constantValue } from '../frontend/tree/constant.js';
import type { Expression, Statement, Variable } from '../frontend/tree/tree.js';
import { sizeOf } from '../frontend/tree/types.js';
import type { WorksharingLoop } from '../frontend/tree/unit.js';
import { childrenOf, type Node } from '../frontend/tree/walk.js';
import type { Input, ParallelLoop } from '../ir/loop.js';
import { memoriesWritten } from '../ir/uses.js';
import { constructOf, type DirectiveStatement } from '../openmp/construct.js';
import { holds, namedVariable } from '../openmp/mentions.js';
import { poly } from '../symbolic/polynomial.js';
import { certainlyWrites, type Race } from './races.js';

export function racesWithNeighbours(site: WorksharingLoop, loop: ParallelLoop): Race[] {
  const parent = site.ancestors.at(-1);
  if (!loop.inTeam || parent?.kind !== 'block') return [];
  const at = parent.body.indexOf(site.statement);
  const { hasClosingBarrier, listed } = constructOf(site.statement.directive);
  const [before, after] = [at - 1, at + 1].map((each) => byOneThread(parent.body[each]));
  const isReduced = (use: Expression): boolean =>
    use.kind === 'variable' && listed.reduction.includes(use.variable);
  const races: Race[] = [];
  const report = (use: Expression | undefined, cause: string): void => {
    if (!use) return;
    const message = `data race: the loop writes \`${use.span.text}\` while one thread uses it here, since ${cause}`;
    races.push({ message, span: use.span });
  };
  if (before && !constructOf(before.directive).hasClosingBarrier)
    report(certainUses(before.body).find(isReduced), 'no barrier comes before the loop');
  if (after && !hasClosingBarrier) {
    // `master` may use what the schedule gave to its own thread.
    const isAnyThread = constructOf(after.directive).isWorksharing;
    const isWritten = (use: Expression): boolean =>
      isReduced(use) || (isAnyThread && writesElement(loop, use));
    report(certainUses(after.body).find(isWritten), 'the loop has `nowait`');
  }
  return races;
}

/** A `single` or a `master` that shares all its variables, and holds no other directive. */
function byOneThread(statement: Statement | undefined): DirectiveStatement | undefined {
  if (statement?.kind !== 'directive' || !statement.body) return undefined;
  const { kind, privatised } = constructOf(statement.directive);
  const isPlain = privatised.length === 0 && !holds(statement.body, 'directive');
  return kind === 'one-thread' && isPlain ? statement : undefined;
}

/** The variables and elements that code uses before any call, and under no condition. */
function certainUses(code: Statement | undefined): Expression[] {
  const uses: Expression[] = [];
  const visit = (node: Node): boolean => {
    if (node.kind === 'variable' || node.kind === 'dereference') uses.push(node);
    if (['if', 'for', 'while', 'do', 'switch', 'conditional', 'logical'].includes(node.kind))
      return false;
    return node.kind === 'address' || (childrenOf(node).every(visit) && node.kind !== 'call');
  };
  if (code) visit(code);
  return uses;
}

function writesElement(loop: ParallelLoop, use: Expression): boolean {
  if (use.kind !== 'dereference' || use.pointer.kind !== 'offset') return false;
  const { pointer, index, operator } = use.pointer;
  const array = namedVariable(pointer.kind === 'decay' ? pointer.operand : pointer);
  const [position, bytes] = [constantValue(index), sizeOf(use.type)];
  if (!array || operator !== '+' || typeof position !== 'bigint' || !bytes) return false;
  const base = sharedInputOf(loop, array);
  return [...memoriesWritten([loop.root])].some(
    (memory) =>
      memory.kind === 'host' &&
      memory.base === base &&
      certainlyWrites(loop, memory, poly(position).times(bytes)),
  );
}

function sharedInputOf(
  { inputs }: ParallelLoop,
  variable: Variable,
): Input['variable'] | undefined {
  return inputs.find(
    ({ source, sharing }) =>
      sharing === 'shared' &&
      (source.kind === 'address' || source.kind === 'value') &&
      source.declaration === variable,
  )?.variable;
}
