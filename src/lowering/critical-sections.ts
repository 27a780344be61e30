// Devices have no locks, so a `critical` section moves only if it amounts to something simpler:
// accumulations, the search for a record, or one indivisible update such as taking a free slot.

import { assign, read } from '../ir/build.js';
import { isProgramData, type Memory } from '../ir/memory.js';
import { Refusal } from '../ir/refusal.js';
import type { Block, Body, Reduction, Statement } from '../ir/statement.js';
import { mapValues, rewriteBody, rewriteValue, visitBody } from '../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  loadsOf,
  memoriesWritten,
  variablesOf,
  variablesRead,
  variablesWritten,
} from '../ir/uses.js';
import { keyOf, keyOfPlace } from '../ir/value-key.js';
import type { Place, Value } from '../ir/value.js';
import { overlaps } from '../normalise/knowledge.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly } from '../symbolic/polynomial.js';
import { newVariable, type Variable } from '../symbolic/variable.js';
import { accumulationsOf, replaceAccumulations, type Accumulation } from './accumulations.js';
import { Definitions } from './definitions.js';
import { builtInReduction, combined } from './operators.js';
import { reduceRecords } from './records.js';

export function resolveCriticalSections(
  original: Body,
  workspace: Workspace,
  counter: Variable,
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
  body = reduceRecords(body, {
    isEligible: (memory) => shared.has(memory),
    counter,
    needsOrder: false,
  }).body;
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
    if (resolved) return resolved;
    const span = workspace.criticalSections.get(each.label);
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
export function asScalarReductions(
  body: Body,
  memory: Memory,
  workspace: Workspace,
): Body | undefined {
  const found = accumulationsOf(body, memory);
  if (memory.kind !== 'host' || !found) return undefined;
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

/**
 * A section that reads and writes one place becomes an `atomic`, followed by its other statements.
 * They may store elsewhere only at addresses that a step of that place makes their own.
 */
function asOneUpdate(section: Body, contested: ReadonlySet<Memory>): Body | undefined {
  const place = accessesOf(section).find(
    (each) => each.kind === 'load' && contested.has(each.memory),
  );
  const isPlace = (other: Place): boolean =>
    place !== undefined && keyOfPlace(other) === keyOfPlace(place);
  const at = section.findIndex((each) => each.kind === 'store' && isPlace(each));
  const update = section[at];
  if (!place || update?.kind !== 'store' || exitsOf(section).size > 0) return undefined;
  const [old, changed] = [newVariable('old', place.type), newVariable('changed', place.type)];
  const reading = (value: Value, known: Variable): Value =>
    rewriteValue(value, (node) => (node.kind === 'load' && isPlace(node) ? read(known) : node));
  const withKnown = (body: Body, known: Variable): Body =>
    rewriteBody(body, (each) => mapValues(each, (value) => reading(value, known)));
  const [before, after] = [
    withKnown(section.slice(0, at), old),
    withKnown(section.slice(at + 1), changed),
  ];
  const definitions = new Definitions();
  if (!before.every((each) => each.kind === 'store' || definitions.take(each))) return undefined;
  const expanded = definitions.expand(reading(update.value, old));
  const rest = [...before, assign(changed, reading(update.value, old)), ...after];
  const written = variablesWritten(rest);
  const isTicket =
    expanded.kind === 'binary' &&
    ['+', '-'].includes(expanded.operator) &&
    expanded.right.kind === 'constant';
  const ticketed = dependentsOf(rest, [old, changed]);
  const isSafe = accessesOf(rest).every(
    (each) =>
      !contested.has(each.memory) ||
      (each.kind === 'store' &&
        each.memory !== place.memory &&
        isTicket &&
        overlaps(each.offset.variables, ticketed)),
  );
  const isSelfContained =
    !overlaps(variablesOf(expanded), written) && !overlaps(place.offset.variables, written);
  if (
    !isSafe ||
    !isSelfContained ||
    loadsOf(expanded).some((each) => contested.has(each.memory) || each.offset.mentions(old))
  )
    return undefined;
  const operands: Statement[] = [];
  const value = rewriteValue(expanded, (node) => {
    if (node.kind !== 'load') return node;
    const operand = newVariable('operand', node.type);
    operands.push(assign(operand, node));
    return read(operand);
  });
  return [...operands, { ...update, kind: 'atomic', old, value }, ...rest];
}

function dependentsOf(body: Body, sources: readonly Variable[]): Set<Variable> {
  const found = new Set(sources);
  visitBody(
    body,
    (each) =>
      each.kind === 'assign' &&
      overlaps(variablesOf(each.value), found) &&
      found.add(each.variable),
  );
  return found;
}
