// Storage of which each thread has its own copy, and which outlives an iteration. One thread
// launches the whole loop, so the loop moves only if it uses the storage in a way that does not
// depend on which thread runs which iteration:
//
//   - it only reads it, and all threads agree on its contents;
//   - it only accumulates into it, or raises a flag: the launching thread's copy gets it all;
//   - it is scratch space: each iteration reads only what it has written.

import type { Span } from '../frontend/span.js';
import type { Variable as CVariable } from '../frontend/tree.js';
import { and, forEach, holds, load, store, when } from '../ir/build.js';
import type { HostMemory, Memory } from '../ir/memory.js';
import { Refusal } from '../ir/refusal.js';
import type { Body, ReductionOperator } from '../ir/statement.js';
import { accessesOf, mapPlaces, variablesOf, type Access } from '../ir/uses.js';
import { keyOf } from '../ir/value-key.js';
import type { Value } from '../ir/value.js';
import type { Workspace } from '../normalise/workspace.js';
import type { Facts } from '../symbolic/facts.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../symbolic/variable.js';
import { accumulationsOf, replaceAccumulations, type Accumulation } from './accumulations.js';
import {
  claimsToLieIn,
  coverageOf,
  type Coverage,
  type Interval,
  type Sighting,
} from './coverage.js';
import { accumulateSafely, asScalarReductions } from './critical-sections.js';
import { asCheckedList } from './lists.js';
import { builtInReduction } from './operators.js';
import { reduceRecords } from './records.js';
import { scalarFor } from './representation.js';

export interface ThreadStorage {
  readonly variable: CVariable;
  readonly use: Span;
  readonly memory: HostMemory;
  readonly bytes: Polynomial | undefined;
  /** It may hold something when the loop starts. */
  readonly hasValue: boolean;
  /** Every thread's starting value can be compared, or is known to be the same. */
  readonly isKnown: boolean;
  /** Code after the loop may read what the loop left in it. */
  readonly survives: boolean;
  /** For a thread's part of a shared array: where the part begins. */
  readonly origin?: Polynomial;
  /** Set if the program looks at what each thread's last iteration left. */
  readonly ifLeftOver?: Refusal | undefined;
}

/** The iteration that a rewrite works in. */
export interface IterationContext {
  readonly workspace: Workspace;
  readonly counters: readonly Variable[];
  readonly facts: Facts;
  readonly lastIterationTests: () => Value[];
  readonly unmergedUse: (variable: CVariable, operator: ReductionOperator) => Span | undefined;
}

export function resolveThreadStorage(
  original: Body,
  all: readonly ThreadStorage[],
  context: IterationContext,
): Body {
  const [counter, ...inner] = context.counters;
  const isEligible = (memory: Memory): boolean =>
    inner.length === 0 && all.some((each) => each.memory === memory && each.survives);
  const records = counter
    ? reduceRecords(original, { isEligible, counter, needsOrder: true })
    : { body: original, taken: new Set() };
  return all.reduce((body, storage) => {
    const accesses = accessesOf(body).filter(({ memory }) => memory === storage.memory);
    if (records.taken.has(storage.memory)) return asShare(body, storage, 'max', context);
    if (accesses.some(({ kind }) => kind !== 'load'))
      return resolveWritten(body, storage, accesses, context);
    const isHoisted = [...context.workspace.inputs.values()].some(
      ({ source }) =>
        source.kind === 'computed' &&
        source.value.kind === 'load' &&
        source.value.memory === storage.memory,
    );
    if (!storage.isKnown && (isHoisted || accesses.length > 0)) throw carried(storage, 'reads');
    // If the host does all the reading, threads need agree only on what it reads.
    return accesses.length === 0 ? giveToLeader(storage, context.workspace, body, false) : body;
  }, records.body);
}

function carried({ variable, use }: ThreadStorage, verb: 'reads' | 'leaves'): Refusal {
  const what =
    verb === 'reads'
      ? 'reads what a thread or an earlier iteration left in'
      : 'leaves results for later code in';
  return new Refusal(
    'thread-state',
    use,
    `${what} \`${variable.name}\`, of which each thread has its own`,
  );
}

function giveToLeader(
  { memory, variable }: ThreadStorage,
  workspace: Workspace,
  body: Body,
  isWritten = true,
): Body {
  const input = workspace.inputs.get(memory.base);
  if (!input) return body;
  const isCopied =
    isWritten && input.source.kind === 'address' && scalarFor(variable.type) !== undefined;
  const source = isCopied ? ({ kind: 'result', declaration: variable } as const) : input.source;
  workspace.inputs.set(memory.base, {
    ...input,
    source,
    sharing: input.sharing === 'shared' ? 'shared' : 'leader',
  });
  return body;
}

/** The launching thread's copy gets what all threads would have accumulated. */
function asShare(
  body: Body,
  storage: ThreadStorage,
  operator: ReductionOperator,
  context: IterationContext,
): Body {
  const use = context.unmergedUse(storage.variable, operator);
  if (!use) return giveToLeader(storage, context.workspace, body);
  const detail = `gives each thread a share of \`${storage.variable.name}\`, and the program uses the shares without merging them`;
  throw new Refusal('thread-state', use, detail);
}

function resolveWritten(
  original: Body,
  storage: ThreadStorage,
  accesses: readonly Access[],
  context: IterationContext,
): Body {
  const { workspace, counters, facts } = context;
  const { memory, origin, survives } = storage;
  const body = origin ? shifted(original, memory, origin.negated()) : original;
  const isFixed = (each: Variable): boolean =>
    workspace.inputs.has(each) || counters.includes(each);
  const coverage = coverageOf(body, memory, facts, isFixed);
  const bytes = storage.bytes ?? reach(coverage, workspace);
  const accumulations = survives ? accumulationsOf(original, memory) : undefined;
  const merged = accumulations
    ? asAccumulated(original, storage, bytes, accumulations, workspace)
    : survives && isFlag(original, accesses, workspace) && original;
  if (merged) {
    const strictest = accumulations?.find(({ operator }) => '+*^'.includes(operator));
    return asShare(merged, storage, strictest?.operator ?? 'max', context);
  }
  if (storage.ifLeftOver) throw storage.ifLeftOver;
  if (!bytes) {
    const detail = `uses the per-thread buffer \`${storage.variable.name}\`, whose size is not known`;
    throw new Refusal('unknown-extent', storage.use, detail);
  }
  const scratch = asScratch(body, storage, bytes, coverage, context);
  return giveToLeader(
    storage,
    workspace,
    origin ? shifted(scratch, memory, origin) : scratch,
    survives,
  );
}

function shifted(body: Body, memory: Memory, bytes: Polynomial): Body {
  return mapPlaces(body, (each) =>
    each.memory === memory ? { memory, offset: each.offset.plus(bytes) } : each,
  );
}

/** The end of the bytes that the loop can touch, if it touches none before the start. */
function reach({ sightings }: Coverage, workspace: Workspace): Polynomial | undefined {
  let end = poly(1);
  for (const { place, facts } of sightings) {
    const { low, high } = facts.range(place.offset, (variable) => !workspace.inputs.has(variable));
    if (!low || !high || (low.constant ?? 0n) < 0n) return undefined;
    workspace.require(low);
    end = end.max(high.plus(bytesOf(place.type)));
  }
  return end;
}

function asAccumulated(
  body: Body,
  { memory: target, origin = poly(0) }: ThreadStorage,
  bytes: Polynomial | undefined,
  [first, ...others]: readonly Accumulation[],
  workspace: Workspace,
): Body | undefined {
  const scalars = asScalarReductions(body, target, workspace);
  if (scalars || !first || !bytes) return scalars ?? accumulateSafely(body, target, workspace);
  const { operator, place } = first;
  const size = bytesOf(place.type);
  const isAlike = [first, ...others].every(
    (each) =>
      each.operator === operator &&
      each.place.type === place.type &&
      each.place.offset.dividedExactly(size),
  );
  // A struct may hold members of other types, which a pass over all its elements would disturb.
  const isUniform =
    target.pointee?.kind !== 'record' || (place.type !== 'float' && place.type !== 'double');
  // The parts of several threads may interleave, and a pass over one would write the others.
  if (!isAlike || !isUniform || !origin.isZero) return accumulateSafely(body, target, workspace);
  const reduction = builtInReduction(
    { name: target.name, target, start: poly(0), length: bytes.div(size) },
    operator,
    place.type,
  );
  return replaceAccumulations(body, target, (each) => [
    { kind: 'reduce', reduction, element: each.place.offset.div(size), values: [each.operand] },
  ]);
}

/** Stores of one fixed value, as in `found = 1`, may land in any order. */
function isFlag(body: Body, accesses: readonly Access[], workspace: Workspace): boolean {
  const values = accesses.flatMap((each) =>
    each.kind === 'store' && workspace.isInvariant(each.offset.variables) ? each.value : [],
  );
  const isFixed = values.every(
    (value) =>
      value.kind === 'constant' ||
      (value.kind === 'read' && workspace.isInvariant(variablesOf(value))),
  );
  const isConditional = !body.some((each) => accesses.some((access) => access === each));
  return (
    values.length === accesses.length &&
    isFixed &&
    isConditional &&
    new Set(values.map(keyOf)).size === 1
  );
}

function asScratch(
  original: Body,
  storage: ThreadStorage,
  bytes: Polynomial,
  { sightings, atEnd }: Coverage,
  context: IterationContext,
): Body {
  const { workspace } = context;
  const { memory } = storage;
  const fixed = atEnd.filter(({ from, to, provided }) =>
    [from, to, ...provided].every((each) => workspace.isInvariant(each.variables)),
  );
  const unproved = firstUnproved(sightings, fixed, storage, workspace);
  const list = unproved && asCheckedList(original, memory);
  if (unproved && !list) throw carried(storage, unproved.isStore ? 'leaves' : 'reads');
  const kept = list ? [{ from: poly(0), to: list.filled, provided: [] }] : fixed;
  const copy: Memory = { kind: 'private', name: memory.name, bytes };
  const moved = mapPlaces(list?.body ?? original, (access) =>
    access.memory === memory ? { memory: copy, offset: access.offset } : access,
  );
  if (!storage.survives) return moved;
  const [unit = 'uchar', ...otherTypes] = new Set(sightings.map(({ place }) => place.type));
  const copyOut = ({ from, to, provided }: Interval): Body => {
    const type = otherTypes.length === 0 ? unit : 'uchar';
    const counter = newVariable('kept', 'long');
    const count = to.minus(from).div(bytesOf(type));
    const offset = count.equals(1) ? from : poly(counter).times(bytesOf(type)).plus(from);
    const one = store(
      { memory, offset, type, span: storage.use },
      load({ memory: copy, offset, type }),
    );
    const isWritten = and(...provided.map((claim) => holds(claim, '>=', 0)));
    return when(isWritten, [count.equals(1) ? one : forEach(counter, 0, count, [one])]);
  };
  return [...moved, ...when(and(...context.lastIterationTests()), kept.flatMap(copyOut))];
}

/** Has the host check what it takes for every access to be that of scratch space, or finds one that cannot be. */
function firstUnproved(
  sightings: readonly Sighting[],
  kept: readonly Interval[],
  { variable, survives, hasValue, bytes }: ThreadStorage,
  workspace: Workspace,
): Sighting | undefined {
  // Each thread would hold its own last value, and only one thread can be given any.
  const isLocalScalar =
    scalarFor(variable.type) !== undefined &&
    variable.type.kind !== 'pointer' &&
    variable.storage !== 'threadprivate';
  const needed: Polynomial[] = [];
  for (const sighting of sightings) {
    if (sighting.isStore ? !survives : !hasValue) continue;
    const intervals = sighting.isStore ? kept : sighting.written;
    const claims = claimsToLieIn(sighting, intervals, bytes, (each) => workspace.inputs.has(each));
    if (!claims || (sighting.isStore && isLocalScalar)) return sighting;
    needed.push(...claims);
  }
  for (const claim of needed) workspace.require(claim);
  return undefined;
}
