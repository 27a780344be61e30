// A native kernel works on the program's own data, and cannot be undone. So a loop that may trap first
// runs only the part of itself that decides whether it does, which stores nothing:
//
//   for (i) { assert(k[i] >= 0); y[i] += f(k[i]); }     becomes     for (i) assert(k[i] >= 0);
//                                                                    for (i) y[i] += f(k[i]);

import { memoriesRead, removeDeadCode } from '../../analysis/dead-code.js';
import { Cost } from '../../cost/cycles.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { launchedPart, machine, type Kernel } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import { rewriteBody, someStatement } from '../../ir/traverse.js';
import { memoriesWritten } from '../../ir/uses.js';
import { chunkPerItem } from '../kernels/mapping.js';

/** The most that the search may cost, as a part of the scalar loop. */
const MOST_SEARCH_SHARE = 0.1;

/** No kernel if the loop has no trap. Undefined if its traps cannot be found ahead, or not cheaply. */
export function trapSearchOf(loop: ParallelLoop): Kernel[] | undefined {
  const { root } = launchedPart(loop);
  if (!someStatement(root.body, ({ kind }) => kind === 'trap')) return [];
  if (someStatement(root.body, ({ kind }) => kind === 'atomic')) return undefined;
  const pure = rewriteBody(root.body, (each) =>
    each.kind === 'store' || each.kind === 'reduce' ? [] : each,
  );
  const search = removeDeadCode(pure);
  const written = memoriesWritten(root.body);
  if ([...memoriesRead(search)].some((each) => written.has(each))) return undefined;
  const cycles = (body: Body): number =>
    new Cost().body(body, { counters: [root.counter], isMasked: false });
  if (cycles(search) > MOST_SEARCH_SHARE * cycles(root.body)) return undefined;
  return [chunkPerItem('traps', { ...root, body: search }, machine.units)];
}

/** The loop as it runs once the search has found nothing. That search relied on arrays being apart. */
export function withoutTraps(loop: ParallelLoop): ParallelLoop {
  const body = rewriteBody(loop.root.body, (each) => (each.kind === 'trap' ? [] : each));
  return { ...loop, root: { ...loop.root, body: removeDeadCode(body) }, needsDistinct: true };
}
