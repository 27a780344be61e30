// Recognises statements that only fold a value into a place, in an order that does not matter:
//
//   s = s + x    s -= x    m = fmax(m, x)    m = x > m ? x : m    if (x > m) m = x    a = a || x

import { binary, convert, negate } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Body, If, ReductionOperator, Statement, Store } from '../../ir/statement.js';
import { bodiesOf, mapBodies, someNode, valuesOf } from '../../ir/traverse.js';
import { keyOf, keyOfPlace } from '../../ir/value-key.js';
import type { Place, Value } from '../../ir/value.js';
import { bytesOf, isFloating, isInteger, type Scalar } from '../../symbolic/variable.js';

export interface Accumulation {
  readonly place: Place;
  readonly operator: ReductionOperator;
  /** Of the place's type. It does not read the place's memory. */
  readonly operand: Value;
}

/** All the accesses to a memory, if every one is part of an accumulation. */
export function accumulationsOf(body: Body, memory: Memory): Accumulation[] | undefined {
  const found: Accumulation[] = [];
  const isClean = (statement: Statement): boolean => {
    const accumulation = asAccumulation(statement, memory);
    if (accumulation) return found.push(accumulation) > 0;
    const touches =
      ('memory' in statement && statement.memory === memory) ||
      valuesOf(statement).some((value) => readsMemory(value, memory));
    return !touches && bodiesOf(statement).every((inner) => inner.every(isClean));
  };
  return body.every(isClean) ? found : undefined;
}

export function replaceAccumulations(
  body: Body,
  memory: Memory,
  replace: (found: Accumulation) => Body,
): Body {
  return body.flatMap((statement) => {
    const found = asAccumulation(statement, memory);
    return found
      ? replace(found)
      : mapBodies(statement, (inner) => replaceAccumulations(inner, memory, replace));
  });
}

export function readsMemory(value: Value, memory: Memory): boolean {
  return someNode(value, (node) => node.kind === 'load' && node.memory === memory);
}

export function asAccumulation(statement: Statement, memory: Memory): Accumulation | undefined {
  let found: Accumulation | undefined;
  if (statement.kind === 'if') {
    const record = asRecord(statement, memory);
    found = record?.companions.length === 0 ? record : undefined;
  } else if (
    (statement.kind === 'store' || statement.kind === 'atomic') &&
    statement.memory === memory
  ) {
    const isOld = (value: Value): boolean =>
      statement.kind === 'store'
        ? isLoadOf(value, statement)
        : value.kind === 'read' && value.variable === statement.old;
    found = asUpdate(statement, statement.value, isOld);
  }
  return found && !readsMemory(found.operand, memory) ? found : undefined;
}

function isLoadOf(value: Value, place: Place): boolean {
  return value.kind === 'load' && keyOfPlace(value) === keyOfPlace(place);
}

/** `&&` and `||` have no identity that leaves every value as it is, so a reduction would turn 5 to 1. */
export function isLogical({ operator }: Accumulation): boolean {
  return operator === '&&' || operator === '||';
}

/** Strips a conversion that keeps every value. */
function unwidened(value: Value): Value {
  if (value.kind !== 'convert') return value;
  const [from, to] = [value.operand.type, value.type];
  const isWider =
    bytesOf(to) > bytesOf(from) &&
    isFloating(from) === isFloating(to) &&
    !(to.startsWith('u') && !from.startsWith('u'));
  return isWider ? unwidened(value.operand) : value;
}

function asUpdate(
  place: Place,
  stored: Value,
  isOld: (value: Value) => boolean,
): Accumulation | undefined {
  const { type } = place;
  // Integer sums, products and bit operations are the same modulo any narrower type.
  const sameKind = (other: Scalar): boolean =>
    isInteger(other) === isInteger(type) && bytesOf(other) >= bytesOf(type);
  const value =
    stored.kind === 'convert' && sameKind(stored.operand.type) ? stored.operand : stored;
  const isConvertedOld = (each: Value): boolean =>
    isOld(each.kind === 'convert' ? each.operand : each);
  const mentionsOld = (each: Value): boolean => someNode(each, isOld);
  const result = (
    operator: ReductionOperator,
    operand: Value | undefined,
  ): Accumulation | undefined =>
    operand && !mentionsOld(operand)
      ? { place, operator, operand: convert(type, operand) }
      : undefined;
  if (value.kind === 'binary') {
    const operator = value.operator === '-' ? '+' : value.operator;
    const isCommutative =
      operator === '+' ||
      operator === '*' ||
      operator === '&' ||
      operator === '|' ||
      operator === '^';
    return isCommutative
      ? result(operator, withoutOld(value, operator, isConvertedOld))
      : undefined;
  }
  if (stored.kind === 'convert' && stored.operand.kind === 'logical') {
    const { operator, left, right } = stored.operand;
    const testsOld = (test: Value): boolean =>
      test.kind === 'comparison' &&
      test.operator === '!=' &&
      isOld(unwidened(test.left)) &&
      test.right.kind === 'constant' &&
      Number(test.right.value) === 0;
    return result(operator, testsOld(left) ? right : testsOld(right) ? left : undefined);
  }
  const isWidenedOld = (each: Value): boolean => isOld(unwidened(each));
  if (
    value.kind === 'call' &&
    (value.name === 'fmax' || value.name === 'fmin') &&
    value.operands.some(isWidenedOld)
  ) {
    return result(
      value.name,
      value.operands.find((each) => !isWidenedOld(each)),
    );
  }
  if (value.kind !== 'select' || !(isWidenedOld(value.whenTrue) || isWidenedOld(value.whenFalse)))
    return undefined;
  const keepsWhenTrue = isWidenedOld(value.whenTrue);
  const candidate = keepsWhenTrue ? value.whenFalse : value.whenTrue;
  const contest = asContest(value.condition, isWidenedOld);
  if (!contest || !isExact(candidate, contest.challenger, type)) return undefined;
  const extreme = (contest.operator === 'max') === keepsWhenTrue ? 'min' : 'max';
  // A comparison with NaN is false, so `m > x ? m : x` replaces a NaN start.
  return result(keepsWhenTrue && isFloating(type) ? `f${extreme}` : extreme, candidate);
}

/** The rest of a chain such as `a + old - b`, with the old value taken out. */
function withoutOld(
  value: Value,
  operator: string,
  isOld: (value: Value) => boolean,
): Value | undefined {
  if (value.kind !== 'binary' || (value.operator === '-' ? '+' : value.operator) !== operator)
    return undefined;
  const { left, right } = value;
  const subtracts = value.operator === '-';
  if (isOld(left)) return subtracts ? negate(right) : right;
  if (isOld(right) && !subtracts) return left;
  const rest = withoutOld(left, operator, isOld);
  return rest && binary(value.operator, rest, right);
}

interface Contest {
  /** `max` if the condition says that the challenger is greater than the old value. */
  readonly operator: 'min' | 'max';
  readonly challenger: Value;
  readonly isStrict: boolean;
}

function asContest(condition: Value, isOld: (value: Value) => boolean): Contest | undefined {
  if (condition.kind !== 'comparison' || ['==', '!='].includes(condition.operator))
    return undefined;
  const { operator, left, right } = condition;
  if (isOld(left) === isOld(right)) return undefined;
  return {
    operator: operator.startsWith('>') === isOld(right) ? 'max' : 'min',
    challenger: isOld(right) ? left : right,
    isStrict: operator.length === 1,
  };
}

/** Whether the value kept is the value compared, with nothing lost. */
function isExact(kept: Value, compared: Value, type: Scalar): boolean {
  const bare = unwidened(compared);
  return (
    keyOf(unwidened(kept)) === keyOf(bare) && unwidened(convert(type, bare)).type === bare.type
  );
}

/** `if (x > best) { best = x; where = i; }`: a record, and what was true when it was set. */
export interface RecordUpdate extends Accumulation {
  readonly operator: 'min' | 'max';
  readonly isStrict: boolean;
  readonly companions: readonly (Place & { readonly value: Value })[];
  /** For `x > best || (x == best && i < where)`: which companion settles a tie, and how. */
  readonly tieBreak?: { readonly at: number; readonly operator: 'min' | 'max' } | undefined;
}

export function asRecord(
  { condition, whenTrue, whenFalse }: If,
  memory?: Memory,
): RecordUpdate | undefined {
  const stores = whenTrue.filter((each) => each.kind === 'store');
  if (whenFalse.length > 0 || stores.length < whenTrue.length) return undefined;
  for (const place of stores.filter((each) => !memory || each.memory === memory)) {
    const isTwofold = condition.kind === 'logical' && condition.operator === '||';
    const contest = contestFor(place, isTwofold ? condition.left : condition);
    if (!contest) continue;
    const companions = stores.filter((each) => each !== place);
    const tieBreak = isTwofold ? asTieBreak(condition.right, place, companions) : undefined;
    if (isTwofold && (!tieBreak || !contest.isStrict)) continue;
    return {
      place,
      operator: contest.operator,
      operand: place.value,
      isStrict: contest.isStrict,
      companions,
      tieBreak,
    };
  }
  return undefined;
}

/** A comparison of the value that a store would keep with the one that is there. */
function contestFor(place: Store, condition: Value): Contest | undefined {
  const contest = asContest(condition, (value) => isLoadOf(unwidened(value), place));
  return contest && isExact(place.value, contest.challenger, place.type) ? contest : undefined;
}

function asTieBreak(
  condition: Value,
  best: Store,
  companions: readonly Store[],
): RecordUpdate['tieBreak'] {
  if (condition.kind !== 'logical' || condition.operator !== '&&') return undefined;
  const { left, right } = condition;
  const isTie =
    left.kind === 'comparison' &&
    left.operator === '==' &&
    contestFor(best, { ...left, operator: '<' });
  for (const [at, companion] of companions.entries()) {
    const contest = isTie && isInteger(companion.type) && contestFor(companion, right);
    if (contest && contest.isStrict) return { at, operator: contest.operator };
  }
  return undefined;
}
