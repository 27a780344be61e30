// Variables that a loop delivers and that nothing reads afterwards. `compare` leaves them out: a
// temporary that is listed as a reduction ends with a value that depends on the schedule.

import type { Unit, WorksharingLoop } from '../frontend/tree/unit.js';
import type { ParallelLoop } from '../ir/loop.js';
import { isLoopTemporary, isReadAfter } from '../openmp/liveness.js';
import { mentionsOf } from '../openmp/mentions.js';
import { storageInTarget } from '../openmp/target-data.js';
import { isAutomatic } from '../openmp/thread-ownership.js';
import type { Variable } from '../symbolic/variable.js';

/** The inputs that hold their addresses. */
export function unreadResults(loop: ParallelLoop, site: WorksharingLoop, unit: Unit): Variable[] {
  const body = site.function.definition?.body;
  return loop.inputs.flatMap(({ variable, source }) => {
    if (!body || source.kind !== 'result' || source.declaration.kind !== 'variable') return [];
    const result = source.declaration;
    if (storageInTarget(site.statement.directive, result) === 'copy') return [variable];
    const isScalar = result.type.kind === 'integer' || result.type.kind === 'floating';
    if (!isScalar || mentionsOf(body).addressed.has(result)) return [];
    const isDead = isAutomatic(result) && !isReadAfter(site, result);
    return isDead || isLoopTemporary(unit, result) ? [variable] : [];
  });
}
