// Turns the search for a record and its position into a reduction over several fields:
//
//   if (x > best) { best = x; where = i; }

import { and, assign, compare, constant, or, read, when } from '../ir/build.js';
import type { HostMemory, Memory } from '../ir/memory.js';
import type { Body, If, Reduction, Statement } from '../ir/statement.js';
import { rewriteBody, visitBody } from '../ir/traverse.js';
import { accessesOf } from '../ir/uses.js';
import { keyOfPlace } from '../ir/value-key.js';
import type { Place, Value } from '../ir/value.js';
import { poly } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';
import { asRecord, readsMemory, type RecordUpdate } from './accumulations.js';
import { identityOf, newField } from './operators.js';

export interface RecordRules {
  readonly isEligible: (memory: Memory) => boolean;
  /** The loop's counter. With it among the companions, ties go as they would in order. */
  readonly counter: Variable;
  readonly needsOrder: boolean;
}

/** Rewrites each search that is the only code to touch its places. Returns the memories it took. */
export function reduceRecords(body: Body, rules: RecordRules): { body: Body; taken: Set<Memory> } {
  const replacements = new Map<Value, Statement>();
  const taken = new Set<Memory>();
  visitBody(body, (statement) => {
    const record = statement.kind === 'if' ? asRecord(statement) : undefined;
    if (
      statement.kind !== 'if' ||
      !record?.companions.length ||
      !isAlone(body, statement, record, rules)
    )
      return;
    const replacement = asReduce(record, rules);
    if (!replacement) return;
    replacements.set(statement.condition, replacement);
    for (const { memory } of [record.place, ...record.companions]) taken.add(memory);
  });
  return {
    body: rewriteBody(body, (each) =>
      each.kind === 'if' ? (replacements.get(each.condition) ?? each) : each,
    ),
    taken,
  };
}

function isAlone(
  body: Body,
  search: If,
  { place, operand, companions }: RecordUpdate,
  { isEligible }: RecordRules,
): boolean {
  const places = [place, ...companions];
  const memories = new Set(places.map(({ memory }) => memory));
  const count = (code: Body): number =>
    accessesOf(code).filter(({ memory }) => memories.has(memory)).length;
  const values = [operand, ...companions.map(({ value }) => value)];
  return (
    places.every(({ memory, offset }) => isEligible(memory) && offset.constant !== undefined) &&
    new Set(places.map(keyOfPlace)).size === places.length &&
    count(body) === count([search]) &&
    !values.some((value) => [...memories].some((memory) => readsMemory(value, memory)))
  );
}

function asReduce(
  { place, operator, operand, isStrict, companions }: RecordUpdate,
  rules: RecordRules,
): Statement | undefined {
  const hostOf = ({ memory }: Place): HostMemory | undefined =>
    memory.kind === 'host' ? memory : undefined;
  const target = hostOf(place);
  const isPosition = ({ value }: { value: Value }): boolean => {
    const bare = value.kind === 'convert' ? value.operand : value;
    return (
      (bare.kind === 'read' ? bare.variable : bare.kind === 'index' && bare.index.variable) ===
      rules.counter
    );
  };
  const positionAt = companions.findIndex(isPosition);
  if (!target || !companions.every(hostOf) || (rules.needsOrder && positionAt < 0))
    return undefined;
  const fieldOf = (at: Place, identity: Value): Reduction['fields'][number] => ({
    ...newField(at.memory.name, at.type, Number(at.offset.constantTerm), identity),
    target: hostOf(at),
  });
  const best = fieldOf(place, identityOf(operator, place.type));
  // An identity loses every tie.
  const others = companions.map((each, at) =>
    fieldOf(
      each,
      at === positionAt ? identityOf(isStrict ? 'min' : 'max', each.type) : constant(each.type, 0),
    ),
  );
  const fields = [best, ...others];
  const position = others[positionAt];
  const beats = compare(operator === 'max' ? '>' : '<', read(best.from), read(best.into));
  const winsTie = position
    ? [
        and(
          compare('==', read(best.from), read(best.into)),
          compare(isStrict ? '<' : '>', read(position.from), read(position.into)),
        ),
      ]
    : [];
  const reduction: Reduction = {
    name: target.name,
    target,
    start: poly(0),
    length: poly(1),
    elementBytes: Math.max(...fields.map((field) => field.offset + bytesOf(field.type))),
    fields,
    combine: when(
      or(beats, ...winsTie),
      fields.map((field) => assign(field.into, read(field.from))),
    ),
  };
  return {
    kind: 'reduce',
    reduction,
    element: poly(0),
    values: [operand, ...companions.map(({ value }) => value)],
  };
}
