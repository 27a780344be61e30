// Devices have no locks, so a `critical` section moves only if it amounts to something simpler:
// accumulations, the search for a record, or one indivisible update such as taking a free slot.

import { assign, read } from '../../ir/build.js';
import { isProgramData, type Memory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Block, Body, Reduction, Statement } from '../../ir/statement.js';
import { rewriteBody, visitBody, writtenSize } from '../../ir/traverse.js';
import { accessesOf, memoriesWritten, variablesRead } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import {
  accumulationsOf,
  isLogical,
  replaceAccumulations,
  type Accumulation,
} from './accumulations.js';
import { asOneUpdate } from './one-update.js';
import { builtInReduction, combined } from './operators.js';
import { reduceRecords, type SearchOrder } from './records.js';

/** An atomic's new value is one expression, in which each reuse of a result is written out. */
const LARGEST_UPDATE = 2000;

export function resolveCriticalSections(
  original: Body,
  workspace: Workspace,
  order: SearchOrder,
): Body {
  const isSection = (statement: Statement | undefined): statement is Block =>
    statement?.kind === 'block' && workspace.criticalSections.has(statement.label);
  const guarded = (body: Body): Set<Memory> => {
    const found = new Set<Memory>();
    visitBody(
      body,
      (each) => isSection(each) && memoriesWritten([each]).forEach((memory) => found.add(memory)),
    );
    return new Set([...found].filter(isProgramData));
  };
  // A test outside the section that is repeated inside it only saves taking the lock.
  let body = rewriteBody(original, (each) => {
    const [section, ...rest] =
      each.kind === 'if' && each.whenFalse.length === 0 ? each.whenTrue : [];
    const [test, ...others] = isSection(section) && rest.length === 0 ? section.body : [];
    const isRepeated =
      test?.kind === 'if' && each.kind === 'if' && keyOf(test.condition) === keyOf(each.condition);
    return section && isRepeated && others.length === 0 && test.whenFalse.length === 0
      ? section
      : each;
  });
  const shared = guarded(body);
  body = reduceRecords(body, { ...order, isEligible: (memory) => shared.has(memory) });
  for (const memory of guarded(body)) body = accumulateSafely(body, memory, workspace) ?? body;
  const contested = new Set(
    [...guarded(body)].filter((memory) =>
      accessesOf(body).some((each) => each.memory === memory && each.kind !== 'atomic'),
    ),
  );
  return rewriteBody(body, (each) => {
    if (!isSection(each)) return each;
    const resolved = accessesOf(each.body).some(({ memory }) => contested.has(memory))
      ? asOneUpdate(each.body, contested)
      : each.body;
    const span = workspace.criticalSections.get(each.label);
    if (resolved?.some((it) => it.kind === 'atomic' && writtenSize(it.value) > LARGEST_UPDATE)) {
      const detail = 'has a `critical` section whose update is too long for one atomic operation';
      throw new Refusal('too-large', span, detail);
    }
    if (resolved) return resolved;
    throw new Refusal(
      'synchronisation',
      span,
      'has a `critical` section that is more than an update or a reduction',
    );
  });
}

/** An `atomic` whose result is not used, on a variable that nothing else touches, is a reduction. */
export function reduceAtomics(original: Body, workspace: Workspace): Body {
  const used = variablesRead(rewriteBody(original, (each) => (each.kind === 'atomic' ? [] : each)));
  const atomics = accessesOf(original).filter((each) => each.kind === 'atomic');
  return [...new Set(atomics.map(({ memory }) => memory))].reduce((body, memory) => {
    const own = atomics.filter((each) => each.memory === memory);
    const isVariable =
      memory.kind === 'host' &&
      memory.objectBytes &&
      own.every(({ offset, old }) => offset.constant !== undefined && !used.has(old));
    return (isVariable ? asScalarReductions(body, memory, workspace) : undefined) ?? body;
  }, original);
}

/** One reduction for each place, if the memory sees only accumulations at fixed places. */
function asScalarReductions(body: Body, memory: Memory, workspace: Workspace): Body | undefined {
  const found = accumulationsOf(body, memory);
  if (memory.kind !== 'host' || !found || found.some(isLogical)) return undefined;
  const reductions = new Map<string, Reduction>();
  for (const { place, operator } of found) {
    const isApart = found.every(
      (other) => other.place.offset.minus(place.offset).constant !== undefined,
    );
    const extent = { name: memory.name, target: memory, start: place.offset, length: poly(1) };
    const reduction =
      reductions.get(place.offset.key) ?? builtInReduction(extent, operator, place.type);
    const agrees = reduction.operator === operator && reduction.fields[0]?.type === place.type;
    if (!agrees || !isApart || !workspace.isInvariant(place.offset.variables)) return undefined;
    reductions.set(place.offset.key, reduction);
  }
  return replaceAccumulations(body, memory, ({ place, operand }) => {
    const reduction = reductions.get(place.offset.key);
    return reduction ? [{ kind: 'reduce', reduction, element: poly(0), values: [operand] }] : [];
  });
}

/** Reductions where the places are fixed, and otherwise atomic updates. */
export function accumulateSafely(
  body: Body,
  memory: Memory,
  workspace: Workspace,
): Body | undefined {
  const found = accumulationsOf(body, memory);
  if (!found || accessesOf(body).some((each) => each.memory === memory && each.kind === 'atomic'))
    return undefined;
  const commute = new Set(found.map(({ operator }) => operator)).size === 1;
  return (
    asScalarReductions(body, memory, workspace) ??
    (commute ? replaceAccumulations(body, memory, asAtomic) : undefined)
  );
}

function asAtomic({
  place: { memory, offset, type, span },
  operator,
  operand,
}: Accumulation): Body {
  const [old, given] = [newVariable('old', type), newVariable('operand', type)];
  return [
    assign(given, operand),
    {
      kind: 'atomic',
      memory,
      offset,
      type,
      span,
      old,
      value: combined(operator, read(old), read(given)),
    },
  ];
}
