// A thread's storage is scratch space if each iteration reads only what it has written there. Each
// work-item then uses a copy of its own, and a thread's last iteration leaves what it would have.

import type { Span } from '../../frontend/source/span.js';
import { and, forEach, holds, load, store, when } from '../../ir/build.js';
import type { HostMemory, IndirectMemory, Memory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body } from '../../ir/statement.js';
import { mapPlaces } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Workspace } from '../normalise/workspace.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import {
  constraintsToLieIn,
  coverageOf,
  type Coverage,
  type Interval,
  type CoveredAccess,
} from '../../analysis/privatisation.js';
import { asCheckedList } from './lists.js';
import type { ThreadConstants } from './thread-constants.js';

/** One thread's part of a memory. */
export interface ThreadStorage {
  readonly memory: HostMemory | IndirectMemory;
  readonly use: Span | undefined;
  /** Where the part begins, in terms of the thread's constants. */
  readonly origin: Polynomial;
  readonly bytes: Polynomial | undefined;
  /** It may hold something when the loop starts. */
  readonly hasValue: boolean;
  /** Code after the loop may read what the loop left in it. */
  readonly survives: boolean;
  /** Code that is in sight does. */
  readonly isInspected?: boolean;
}

export interface IterationContext {
  readonly workspace: Workspace;
  readonly counters: readonly Variable[];
  readonly facts: Facts;
  readonly constants: ThreadConstants;
  readonly isLastOfThread: () => Value;
}

function carriedState(
  { memory, use }: Pick<ThreadStorage, 'memory' | 'use'>,
  verb: 'reads' | 'leaves',
): Refusal {
  const what =
    verb === 'reads'
      ? 'reads what a thread or an earlier iteration left in'
      : 'leaves results for later code in';
  const name = memory.name.replace(/(_data)+$/, '');
  return new Refusal('thread-state', use, `${what} \`${name}\`, of which each thread has its own`);
}

export function asScratch(original: Body, storage: ThreadStorage, context: IterationContext): Body {
  const { workspace } = context;
  const { memory } = storage;
  const body = fromOrigin(original, memory, context);
  const coverage = coverageIn(body, memory, context);
  const bytes = storage.bytes ?? reach(coverage, workspace);
  if (!bytes) {
    const detail = `uses the per-thread buffer \`${memory.name}\`, whose size is not known`;
    throw new Refusal('unknown-extent', storage.use, detail);
  }
  const fixed = coverage.atEnd.filter(({ from, to, provided }) =>
    [from, to, ...provided].every((each) => workspace.isInvariant(each.variables)),
  );
  const unproved = firstUnproved(coverage.accesses, fixed, storage, workspace);
  // Only a list's last contents are left, and not what longer ones put beyond them.
  const mayBeList = unproved && !storage.isInspected;
  const list = mayBeList && memory.kind === 'host' ? asCheckedList(body, memory) : undefined;
  if (unproved && !list) throw carriedState(storage, unproved.isStore ? 'leaves' : 'reads');
  const copy: Memory = { kind: 'private', name: memory.name, bytes };
  const moved = mapPlaces(list?.body ?? body, (access) =>
    access.memory === memory ? { memory: copy, offset: access.offset } : access,
  );
  if (!storage.survives) return moved;

  const [unit = 'uchar', ...others] = new Set(coverage.accesses.map(({ place }) => place.type));
  const type = others.length === 0 ? unit : 'uchar';
  const copyOut = ({ from, to, provided }: Interval): Body => {
    const { before, origin } = context.constants.evaluated(storage.origin);
    const counter = newVariable('kept', 'long');
    const count = to.minus(from).div(bytesOf(type));
    const offset = count.equals(1) ? from : poly(counter).times(bytesOf(type)).plus(from);
    const one = store(
      { memory, offset: offset.plus(origin), type, span: storage.use },
      load({ memory: copy, offset, type }),
    );
    const constraints = [...provided, count.minus(1)].map((constraint) =>
      holds(constraint, '>=', 0),
    );
    return when(and(...constraints), [
      ...before,
      count.equals(1) ? one : forEach(counter, 0, count, [one]),
    ]);
  };
  const kept = list ? [{ from: poly(0), to: list.filled, provided: [] }] : fixed;
  return [...moved, ...when(context.isLastOfThread(), kept.flatMap(copyOut))];
}

/**
 * Sends the loop back to OpenMP if two parts overlap, since a copy of the one would hide what the
 * loop does to the other.
 */
export function checkApart(
  iteration: Body,
  parts: readonly [ThreadStorage, ThreadStorage],
  context: IterationContext,
): Body {
  const [first, second] = parts.map((part) => {
    const { memory } = part;
    const coverage = coverageIn(fromOrigin(iteration, memory, context), memory, context);
    const bytes = reach(coverage, context.workspace) ?? part.bytes;
    if (!bytes) {
      const detail = `uses the per-thread buffer \`${memory.name}\`, which may overlap another`;
      throw new Refusal('unknown-extent', part.use, detail);
    }
    const { before, origin } = context.constants.evaluated(part.origin);
    const low = memory.kind === 'host' ? origin.plus(memory.base) : origin;
    return { before, low, high: low.plus(bytes) };
  });
  if (!first || !second) return [];
  const overlap = and(holds(first.low, '<', second.high), holds(second.low, '<', first.high));
  return [...first.before, ...second.before, ...when(overlap, [{ kind: 'trap' }])];
}

function fromOrigin(body: Body, memory: Memory, { constants }: IterationContext): Body {
  return mapPlaces(body, (each) =>
    each.memory === memory ? { memory, offset: each.offset.minus(constants.originOf(each)) } : each,
  );
}

function coverageIn(body: Body, memory: Memory, context: IterationContext): Coverage {
  const { workspace, counters, facts } = context;
  const isFixed = (each: Variable): boolean =>
    workspace.inputs.has(each) || counters.includes(each);
  return coverageOf(body, memory, facts, isFixed);
}

/** The end of the bytes that the loop can touch, if it touches none before the start. */
function reach({ accesses }: Coverage, workspace: Workspace): Polynomial | undefined {
  let end = poly(1);
  const lows: Polynomial[] = [];
  for (const { place, facts } of accesses) {
    const { low, high } = facts.range(place.offset, (variable) => !workspace.inputs.has(variable));
    if (!low || !high || (low.constant ?? 0n) < 0n) return undefined;
    lows.push(low);
    end = end.max(high.plus(bytesOf(place.type)));
  }
  for (const low of lows) workspace.require(low);
  return end;
}

/** Has the host check what it takes for every access to be that of scratch space, or finds one that cannot be. */
function firstUnproved(
  accesses: readonly CoveredAccess[],
  kept: readonly Interval[],
  { survives, hasValue, bytes }: ThreadStorage,
  workspace: Workspace,
): CoveredAccess | undefined {
  const needed: Polynomial[] = [];
  for (const access of accesses) {
    if (access.isStore ? !survives : !hasValue) continue;
    const intervals = access.isStore ? kept : access.written;
    const constraints = constraintsToLieIn(access, intervals, bytes, (each) =>
      workspace.inputs.has(each),
    );
    if (!constraints) return access;
    needed.push(...constraints);
  }
  for (const constraint of needed) workspace.require(constraint);
  return undefined;
}
