// The pragma vouches only for iterations on different threads. Where the thread decides what an
// access does, as in `part[thread] += x`, the iterations of one thread may meet, and a kernel runs
// those at once too. Each memory that is written so must be one of these:
//
//   - a search or accumulations, which may happen in any order;
//   - a flag, which only ever gets one value;
//   - proved free of dependences within a thread;
//   - scratch space.

import type { Variable as CVariable } from '../../frontend/tree/tree.js';
import { isProgramData, type HostMemory, type IndirectMemory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body } from '../../ir/statement.js';
import { accessesOf, loadsOf, memoriesWritten, variablesOf, type Access } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Captures } from './captures.js';
import { unchangedValue } from './host-values.js';
import { proveIndependent } from './independence.js';
import { Influence } from './influence.js';
import { factsOf, nestAround, numbering, positionOf, type Level } from './loop-nest.js';
import { reduceRecords } from './records.js';
import { ThreadConstants } from './thread-constants.js';
import { isAutomatic, isFollowedOutside, soleAllocation } from '../../openmp/thread-ownership.js';
import {
  asScratch,
  checkApart,
  type IterationContext,
  type ThreadStorage,
} from './thread-scratch.js';
import { asThreadSums } from './thread-sums.js';
import type { WorkDistribution } from './work-distribution.js';

type ProgramMemory = HostMemory | IndirectMemory;

export function resolveThreadStorage(
  original: Body,
  captures: Captures,
  levels: readonly Level[],
): Body {
  const { team, owned } = captures;
  const { workspace } = captures.lowering;
  const influence = new Influence(original, [team.thread], workspace);
  const accesses = accessesOf(original);
  const written = memoriesWritten(original);
  captures.checkOneNameEach(written);
  if (influence.steersControl) captures.checkPrivatesStartAfresh();
  const reached = new Set(
    accesses.flatMap((each) =>
      isProgramData(each.memory) && (influence.reaches(each) || owned.has(each.memory))
        ? each.memory
        : [],
    ),
  );
  const contested = [...reached].filter((memory) => written.has(memory));
  if (contested.length === 0) return original;

  const distribution = (): WorkDistribution =>
    team.distribution(numbering(levels, workspace).iterations);
  const busyThreads = (): Polynomial => distribution().busyThreads;
  const constants = new ThreadConstants(original, team.thread, workspace);
  const context: IterationContext = {
    workspace,
    constants,
    counters: levels.map(({ header }) => header.counter),
    facts: factsOf(levels),
    isLastOfThread: () =>
      distribution().isLastOf(poly(team.thread), numbering(levels, workspace).current),
  };
  const accessesTo = (memory: ProgramMemory, body = original): Access[] =>
    accessesOf(body).filter((each) => each.memory === memory);
  const partOf = (memory: ProgramMemory): ThreadStorage | undefined =>
    storageOf(memory, accessesTo(memory), captures, constants, influence);

  let body = reduceRecords(original, {
    team,
    positions: levels.map(positionOf),
    busyThreads,
    // A reduction reads the place of every busy thread, which a test of the thread might prevent.
    isEligible: (memory) =>
      isProgramData(memory) &&
      reached.has(memory) &&
      (isTable(memory, workspace) ||
        !accessesTo(memory).some((each) => each.kind === 'load' && influence.controlled.has(each))),
  });
  const privatised: ThreadStorage[] = [];
  for (const memory of contested) {
    const own = accessesTo(memory, body);
    if (own.every(({ kind }) => kind === 'atomic') && !owned.has(memory)) continue;
    if (!owned.has(memory)) {
      const nest = nestAround(levels, constants.withinOneThread(body));
      const isOrderless =
        isFlag(own, workspace) ||
        proveIndependent(nest, levels, (each) => each === memory, workspace);
      if (isOrderless) continue;
      const summed = asThreadSums(body, memory, { workspace, thread: team.thread, busyThreads });
      body = summed ?? body;
      if (summed) continue;
    }
    const part = partOf(memory);
    if (!part) {
      const detail = `lets the thread decide how it uses \`${memory.name}\`, where one iteration may depend on another`;
      throw new Refusal('thread-identity', own[0]?.span, detail);
    }
    body = asScratch(body, part, context);
    privatised.push(part);
  }
  const addressed = [...reached].filter((memory) =>
    accessesTo(memory).some((each) => influence.decidesAddress(each)),
  );
  workspace.needsDistinct ||=
    addressed.filter((memory) => !isTable(memory, workspace)).length > 1 &&
    contested.length > privatised.length;
  const checks = privatised.flatMap((part, at) =>
    addressed.flatMap((memory) => {
      const isDone = privatised.slice(0, at + 1).some((each) => each.memory === memory);
      if (isDone || areApart(part, memory, partOf(memory), captures, constants)) return [];
      const other = partOf(memory);
      if (other) return checkApart(original, [part, other], context);
      const detail = `may reach the per-thread buffer \`${part.memory.name}\` through \`${memory.name}\` too`;
      throw new Refusal('pointer-origin', part.use, detail);
    }),
  );
  return [...checks, ...body];
}

function isTable(memory: ProgramMemory, { inputs }: Workspace): boolean {
  return memory.kind === 'host' && inputs.get(memory.base)?.source.kind === 'table';
}

/** Stores of one fixed value, as in `found = 1`, may land in any order. */
function isFlag(accesses: readonly Access[], workspace: Workspace): boolean {
  const values = accesses.flatMap((each) => (each.kind === 'store' ? each.value : []));
  const isFixed = values.every(
    (value) => loadsOf(value).length === 0 && workspace.isInvariant(variablesOf(value)),
  );
  return values.length === accesses.length && isFixed && new Set(values.map(keyOf)).size === 1;
}

/** The variable that holds a thread's part, or that points straight at it. */
function holderOf(
  { memory, origin }: Pick<ThreadStorage, 'memory' | 'origin'>,
  { tables, lowering }: Captures,
  constants: ThreadConstants,
): CVariable | undefined {
  if (memory.kind === 'indirect') {
    const pointer = origin.variable && constants.definitionOf(origin.variable);
    return pointer?.kind === 'load' ? tables.get(pointer.memory)?.variable : undefined;
  }
  const source = lowering.workspace.inputs.get(memory.base)?.source;
  const declaration = source && 'declaration' in source ? source.declaration : undefined;
  return declaration?.kind === 'variable' ? declaration : tables.get(memory)?.variable;
}

/** Undefined unless all the accesses lie in a part that begins where the thread says. */
function storageOf(
  memory: ProgramMemory,
  accesses: readonly Access[],
  captures: Captures,
  constants: ThreadConstants,
  influence: Influence,
): ThreadStorage | undefined {
  const { site, program, lowering } = captures;
  const owned = captures.owned.get(memory);
  if (owned) return owned;
  const origin = constants.commonOrigin(accesses);
  if (!origin || origin.isZero) return undefined;
  const part = { memory, origin, use: accesses[0]?.span, hasValue: true, survives: true };
  const table = captures.tables.get(memory);
  if (table) {
    const isInspected = isFollowedOutside(program.unit.loops, table.variable, program.unit);
    return { ...part, bytes: table.bytes, isInspected };
  }
  const holder = holderOf(part, captures, constants);
  const isPointer = holder?.type.kind === 'pointer';
  const allocation = isPointer ? soleAllocation(holder, program.unit) : undefined;
  const isSoleName = isPointer
    ? allocation !== undefined && (memory.kind === 'indirect' || isAutomatic(holder))
    : memory.kind === 'host' && holder !== undefined && isAutomatic(holder);
  const survives = !holder || !isSoleName || isFollowedOutside([site], holder, program.unit);
  if (memory.kind === 'host' || !allocation)
    return { ...part, survives, isInspected: survives, bytes: undefined };
  const bytes = allocation.sizes.reduce<Polynomial | undefined>((product, size) => {
    const factor = unchangedValue(lowering, size, site, program.unit);
    return factor && product?.times(factor.modulo64());
  }, poly(1));
  const hasValue = survives || allocation.isCleared || influence.steersControl;
  return { ...part, bytes, survives, hasValue };
}

/** Whether a part and another memory are sure to lie in different objects. */
function areApart(
  part: ThreadStorage,
  memory: ProgramMemory,
  other: ThreadStorage | undefined,
  captures: Captures,
  constants: ThreadConstants,
): boolean {
  const { workspace } = captures.lowering;
  if (captures.owned.has(part.memory) || isTable(part.memory, workspace)) return true;
  if (isTable(memory, workspace)) return true;
  // A table of pointers does not lie in what they point to.
  const isPointerTable = constants.memoriesUnder(part.origin).includes(memory);
  if (isPointerTable) return true;
  const holders = [part, other ?? { memory, origin: poly(0) }].map((each) => {
    const holder = holderOf(each, captures, constants);
    const isObject =
      holder?.type.kind === 'pointer'
        ? soleAllocation(holder, captures.program.unit) !== undefined
        : each.memory.kind === 'host';
    return isObject ? holder : undefined;
  });
  return holders.every((each) => each !== undefined) && holders[0] !== holders[1];
}
