// Splits a body into the part that computes one array, and the part that computes the others. Loops,
// branches and assignments that both need are repeated:
//
//   for (t) { d = g[t]; b += d; for (i) w[i] += x[t][i] * d; }
//
// becomes   for (t) b += g[t];   for (t) for (i) w[i] += x[t][i] * g[t];
//
// Neither part may touch what the other writes.

import { isProgramData, type Memory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { rewriteBody, someStatement } from '../../ir/traverse.js';
import { accessesOf, memoriesWritten } from '../../ir/uses.js';
import { removeDeadCode } from '../../analysis/dead-code.js';

/** For each array that can be split off: its part, and the rest. */
export function fissionsOf(body: Body): (readonly [Body, Body])[] {
  const written = [...memoriesWritten(body)];
  const hasOtherEffects = someStatement(body, ({ kind }) =>
    ['atomic', 'reduce', 'trap'].includes(kind),
  );
  if (written.length < 2 || hasOtherEffects || !written.every(isProgramData)) return [];
  const slice = (isKept: (memory: Memory) => boolean): Body | undefined => {
    const part = removeDeadCode(
      rewriteBody(body, (each) => (each.kind === 'store' && !isKept(each.memory) ? [] : each)),
    );
    const isForeign = (memory: Memory): boolean =>
      !isKept(memory) && written.some((each) => each === memory);
    return accessesOf(part).some(({ memory }) => isForeign(memory)) ? undefined : part;
  };
  return written.flatMap((array) => {
    const [own, rest] = [slice((each) => each === array), slice((each) => each !== array)];
    return own && rest ? [[own, rest] as const] : [];
  });
}
