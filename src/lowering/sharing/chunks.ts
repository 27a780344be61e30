// A chunk runs in order on one thread, so the pragma vouches only for different chunks. Unless the
// iterations are proved independent, the chunk becomes the unit of work:
//
//   for (i = 0; i < n; i++)   becomes   for (c = 0; c < ceil(n / 8); c++)
//                                         for (i = 8 * c; i < min(8 * c + 8, n); i++)

import { forEach } from '../../ir/build.js';
import type { Body } from '../../ir/statement.js';
import { substitute } from '../../ir/uses.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import { mayRunInAnyOrder, scopeOf } from './independence.js';
import { countersAt, loopsOf, numbering, type Level } from './loop-nest.js';
import type { Team } from './team.js';

export function keepingChunks(
  nest: Body,
  levels: readonly Level[],
  team: Team,
  workspace: Workspace,
): Body {
  const { chunk } = team;
  const innermost = loopsOf(nest, levels).at(-1);
  if (!chunk || chunk.equals(1) || !innermost) return nest;
  const { body, span } = innermost;
  if (mayRunInAnyOrder(loopsOf(nest, levels), scopeOf(workspace), workspace)) {
    workspace.needsDistinct ||= !team.isChosenAtRunTime;
    return nest;
  }
  if (team.isChosenAtRunTime) {
    workspace.require(poly(1).minus(chunk));
    return nest;
  }
  workspace.require(chunk.minus(1), true);
  const { iterations } = numbering(levels, workspace);
  const [outer, inner] = [newVariable('chunk', 'long'), newVariable('iteration', 'long')];
  const counters = countersAt(levels, poly(inner));
  const first = chunk.times(outer);
  const inOrder = forEach(
    inner,
    first,
    first.plus(chunk).min(iterations),
    substitute(body, (variable) => counters.get(variable)),
  );
  return [{ ...forEach(outer, 0, iterations.ceilDiv(chunk), [inOrder]), parallel: true, span }];
}
