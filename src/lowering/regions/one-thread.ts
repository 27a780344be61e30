// Whether a `single` or `master` block in a region does the same when one thread stands in for the team.

import { startsIn } from '../../frontend/source/span.js';
import type { Variable } from '../../frontend/tree/tree.js';
import type { WorksharingLoop } from '../../frontend/tree/unit.js';
import { childrenOf, type Node } from '../../frontend/tree/walk.js';
import { Refusal } from '../../ir/refusal.js';
import { constructOf, type DirectiveStatement } from '../../openmp/construct.js';
import { changedBy, mentionsOf } from '../../openmp/mentions.js';
import { isAutomatic, isPerThread } from '../../openmp/thread-ownership.js';

/** The other threads would keep their old copy of what it changes, so it may change only shared variables. */
export function checkOneThread(
  block: DirectiveStatement,
  site: WorksharingLoop,
  directives: Iterable<Node>,
): void {
  const { name, span, clauses } = block.directive;
  const refused = clauses.find(({ kind }) => kind !== 'nowait' && kind !== 'private');
  if (refused)
    throw new Refusal('unsupported-clause', span, `holds the clause \`${refused.span.text}\``);
  const serial = site.statement;
  const privatised = [...directives].flatMap((each) =>
    each.kind === 'directive' && each !== block ? constructOf(each.directive).privatised : [],
  );
  const isShared = (variable: Variable): boolean =>
    !isPerThread(site, variable) &&
    !privatised.includes(variable) &&
    (!isAutomatic(variable) ||
      (variable.owner === site.function && !startsIn(serial.span, variable.span)));
  const isUsedOutside = (variable: Variable, node: Node): boolean =>
    node !== block &&
    mentionsOf(node).used.has(variable) &&
    (childrenOf(node).length === 0 || childrenOf(node).some((it) => isUsedOutside(variable, it)));
  const isTemporary = (variable: Variable): boolean =>
    isAutomatic(variable) &&
    (startsIn(block.span, variable.span) ||
      !mentionsOf(block).used.has(variable) ||
      (variable.owner === site.function && !isUsedOutside(variable, serial)));
  const own = [...changedBy(block)].find((each) => !isShared(each) && !isTemporary(each));
  if (own)
    throw new Refusal('thread-state', span, `changes one thread's \`${own.name}\` in \`${name}\``);
}
