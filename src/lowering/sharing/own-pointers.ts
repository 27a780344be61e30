// In a team each thread has its own copy of a pointer, which may lead to shared data or to storage
// of the thread's own. Threads that agree on its value prove the first, but a team of one proves
// nothing. So this looks at how the loop writes through each.

import type { Variable as CVariable } from '../../frontend/tree/tree.js';
import { isProgramData, type Memory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { accessesOf, type Access } from '../../ir/uses.js';
import { accumulationsOf } from './accumulations.js';
import type { Captures } from './captures.js';
import { proveIndependent } from './independence.js';
import { Influence } from './influence.js';
import type { Level } from './loop-nest.js';
import { leadsToSharedData } from '../../openmp/thread-ownership.js';

/**
 * The variables through which the loop writes as only a thread's own storage allows. Where it can
 * neither tell that nor prove the writes independent, it has the host check for a second thread.
 */
export function pointersToOwnStorage(
  nest: Body,
  levels: readonly Level[],
  { lowering: { workspace }, program, team, owned }: Captures,
): CVariable[] {
  const counters = levels.map(({ header }) => header.counter);
  const stores = accessesOf(nest).filter(
    ({ kind, memory }) => kind === 'store' && isProgramData(memory) && !owned.has(memory),
  );
  const candidates = [...workspace.inputs.values()].flatMap(({ variable, source, sharing }) => {
    const isVariable = source.kind === 'value' || source.kind === 'address';
    if (sharing !== 'agreed' || !isVariable || source.declaration.kind !== 'variable') return [];
    const { declaration } = source;
    const mayPoint = ['pointer', 'record', 'array'].includes(declaration.type.kind);
    return mayPoint && !leadsToSharedData(declaration, program.unit)
      ? { variable, declaration }
      : [];
  });
  if (candidates.length === 0) return [];
  const ofIteration = new Influence(nest, counters, workspace);
  const movesWithCounter = ({ offset }: Access): boolean =>
    counters.some((counter) => offset.linearIn(counter)?.slope.isZero === false);
  const isUsedAsOwn = (memory: Memory): boolean => {
    const own = stores.filter((each) => each.memory === memory);
    const isHistogram =
      memory.kind === 'host' && !own.some(movesWithCounter) && accumulationsOf(nest, memory);
    return Boolean(isHistogram) || own.some((each) => !ofIteration.reaches(each));
  };
  return candidates.flatMap(({ variable, declaration }) => {
    const { variables } = new Influence(nest, [variable], workspace);
    const reached = stores.filter(({ memory, offset }) =>
      memory.kind === 'host'
        ? variables.has(memory.base) && !workspace.exclusive.has(memory.base)
        : [...offset.variables].some((each) => variables.has(each) && workspace.pointers.has(each)),
    );
    const unproved = [...new Set(reached.map(({ memory }) => memory))].filter(
      (memory) => !proveIndependent(nest, levels, (each) => each === memory, workspace),
    );
    if (unproved.length > 0) workspace.require(team.size.minus(2));
    return unproved.some(isUsedAsOwn) ? declaration : [];
  });
}
