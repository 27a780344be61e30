// Turns the search for a record and its position into a reduction over several fields:
//
//   if (x > best) { best = x; where = i; }
//
// Hidden fields rank the candidates by when C would have met them, so that a tie goes to the first
// under `>` and to the last under `>=`. The starting value has rank 0, and comes before them all.

import {
  and,
  assign,
  binary,
  compare,
  constant,
  FALSE,
  index,
  or,
  read,
  when,
} from '../../ir/build.js';
import type { HostMemory, Memory } from '../../ir/memory.js';
import type { Body, If, Reduction, ReductionField } from '../../ir/statement.js';
import { bodiesOf, rewriteBody, someStatement, visitBody } from '../../ir/traverse.js';
import { accessesOf } from '../../ir/uses.js';
import { keyOfPlace } from '../../ir/value-key.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable } from '../../symbolic/variable.js';
import { asRecord, readsMemory, type RecordUpdate } from './accumulations.js';
import { identityOf, newField } from './operators.js';
import type { Team } from './team.js';
import { placeInThread } from './thread-sums.js';

export interface SearchOrder {
  readonly team: Team;
  /** For each loop that the directive covers, how many of its iterations come before this one. */
  readonly positions: readonly Polynomial[];
}

export interface RecordRules extends SearchOrder {
  readonly isEligible: (memory: Memory) => boolean;
  /** Given if each thread keeps a record of its own. */
  readonly busyThreads?: () => Polynomial;
}

/** Rewrites each search that is the only code to touch its places. */
export function reduceRecords(body: Body, rules: RecordRules): Body {
  const replacements = new Map<Value, Body>();
  const opening: Body[number][] = [];
  visitBody(body, (statement) => {
    const record = statement.kind === 'if' ? asRecord(statement) : undefined;
    if (
      statement.kind !== 'if' ||
      !record?.companions.length ||
      !isAlone(body, statement, record, rules)
    )
      return;
    const turn = isRepeated(body, statement) ? newVariable('turn', 'long') : undefined;
    const reduce = asReduce(record, [...rules.positions, ...(turn ? [poly(turn)] : [])], rules);
    if (!reduce) return;
    if (turn) opening.push(assign(turn, constant('long', 0)));
    const step = turn ? [assign(turn, binary('+', read(turn), constant('long', 1)))] : [];
    replacements.set(statement.condition, [...reduce, ...step]);
  });
  return [
    ...opening,
    ...rewriteBody(body, (each) =>
      each.kind === 'if' ? (replacements.get(each.condition) ?? each) : each,
    ),
  ];
}

function isRepeated(body: Body, search: If): boolean {
  return someStatement(
    body,
    (loop) =>
      (loop.kind === 'for' || loop.kind === 'forever') &&
      someStatement(bodiesOf(loop).flat(), (each) => each === search),
  );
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
    places.every(({ memory }) => isEligible(memory)) &&
    new Set(places.map(keyOfPlace)).size === places.length &&
    count(body) === count([search]) &&
    !values.some((value) => [...memories].some((memory) => readsMemory(value, memory)))
  );
}

function fieldAt(
  { memory, offset, type }: Place,
  identity: Value,
  { team, busyThreads }: RecordRules,
): (ReductionField & { target: HostMemory }) | undefined {
  const isFixed = !busyThreads && offset.constant !== undefined;
  const at = isFixed
    ? { start: Number(offset.constantTerm), stride: bytesOf(type) }
    : busyThreads && placeInThread(offset, team.thread);
  if (memory.kind !== 'host' || !at) return undefined;
  return { ...newField(memory.name, type, at.start, identity), target: memory, stride: at.stride };
}

interface Criterion {
  readonly field: ReductionField;
  readonly operator: 'min' | 'max';
}

/** Whether the challenger wins by the first criterion on which the two differ. */
function wins([first, ...later]: readonly Criterion[]): Value {
  if (!first) return FALSE;
  const [from, into] = [read(first.field.from), read(first.field.into)];
  const beats = compare(first.operator === 'max' ? '>' : '<', from, into);
  return or(beats, and(compare('==', from, into), wins(later)));
}

function asReduce(
  { place, operator, operand, isStrict, companions, tieBreak }: RecordUpdate,
  positions: readonly Polynomial[],
  rules: RecordRules,
): Body | undefined {
  const { team, busyThreads } = rules;
  const best = fieldAt(place, identityOf(operator, place.type), rules);
  const others = companions.flatMap((each, at) => {
    const identity =
      at === tieBreak?.at ? identityOf(tieBreak.operator, each.type) : constant(each.type, 0);
    return fieldAt(each, identity, rules) ?? [];
  });
  if (!best || others.length < companions.length) return undefined;
  const stride = positions.length * bytesOf('long');
  const target = team.blankTable(`${best.target.name}_rank`, stride);
  const ranks = positions.map((_, at) => ({
    ...newField('rank', 'long', at * bytesOf('long'), identityOf('max', 'long')),
    target,
    stride,
  }));
  const decider = tieBreak && others[tieBreak.at];
  const criteria: Criterion[] = [
    { field: best, operator },
    ...(decider ? [{ field: decider, operator: tieBreak.operator }] : []),
    ...ranks.map((field): Criterion => ({ field, operator: 'max' })),
  ];
  const fields = [best, ...others, ...ranks];
  const reduction: Reduction = {
    name: best.target.name,
    target: best.target,
    start: poly(0),
    length: busyThreads?.() ?? poly(1),
    elementBytes: Math.max(...fields.map((field) => field.offset + bytesOf(field.type))),
    fields,
    combine: when(
      wins(criteria),
      fields.map((field) => assign(field.into, read(field.from))),
    ),
  };
  const values = [
    operand,
    ...companions.map(({ value }) => value),
    ...positions.map((position) => index(position.plus(1).times(isStrict ? -1 : 1))),
  ];
  return [{ kind: 'reduce', reduction, element: poly(busyThreads ? team.thread : 0), values }];
}
