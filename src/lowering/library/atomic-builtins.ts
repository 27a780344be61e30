// The `__sync` and `__atomic` built-ins, to which <stdatomic.h> expands. Each becomes one indivisible
// update. Devices order no other memory around it, and a work-item that waits for another may wait
// for ever, so locks and flags that are made of these keep a loop on OpenMP.

import { FETCH_BUILTINS } from '../../frontend/parser/builtins.js';
import type { Span } from '../../frontend/source/span.js';
import type { Expression } from '../../frontend/tree/tree.js';
import * as build from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Atomic, Body } from '../../ir/statement.js';
import { rewriteBody, someNode, visitBody } from '../../ir/traverse.js';
import { accessesOf, variablesOf, variablesRead, variablesWritten } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import type { Call } from '../../openmp/mentions.js';
import { bytesOf, isFloating, newVariable, type Scalar } from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';
import { lowerScalar } from '../c/expressions.js';
import { placeAt } from '../c/objects.js';
import { isBoolean, scalarOf } from '../c/representation.js';

const FETCH_OPERATORS = { add: '+', sub: '-', and: '&', nand: '&', or: '|', xor: '^' } as const;

/** Operands are counted from the one after the object's address. */
class Operation {
  private readonly object: Place;

  constructor(
    private readonly lowering: Lowering,
    private readonly site: Call,
    readonly type: Scalar,
  ) {
    this.object = this.at(-1);
  }

  value(operand: number, type = this.type): Value {
    const value = lowerScalar(this.lowering, this.operand(operand));
    return this.lowering.save(build.convert(type, value), 'operand');
  }

  /** Where an operand points. */
  at(operand: number): Place {
    const { lowering } = this;
    const pointer = lowering.save(lowerScalar(lowering, this.operand(operand)), 'object', true);
    return placeAt(lowering.address(pointer), this.type, this.site.span);
  }

  loaded(place: Place): Value {
    return this.lowering.save(build.load(place), 'operand');
  }

  deliver(place: Place, value: Value): Value {
    this.lowering.emit(build.store(place, value));
    return value;
  }

  /** Gives the old value. */
  update(change: (old: Value) => Value): Value {
    const old = newVariable('old', this.type);
    this.lowering.emit({ kind: 'atomic', ...this.object, old, value: change(build.read(old)) });
    return build.read(old);
  }

  load(): Value {
    return this.update((old) => old);
  }

  exchange(value: Value): Value {
    return this.update(() => value);
  }

  swapIf(expected: Value, desired: Value): Value {
    return this.update((old) => build.select(hasSameBits(old, expected), desired, old));
  }

  /** C11's form, which leaves what it found in the place of the expected value. */
  compareExchange(place: Place, desired: Value): Value {
    const expected = this.loaded(place);
    const old = this.swapIf(expected, desired);
    const swapped = hasSameBits(old, expected);
    this.lowering.emit(...build.when(build.not(swapped), [build.store(place, old)]));
    return swapped;
  }

  private operand(position: number): Expression {
    const operand = this.site.arguments[position + 1];
    if (!operand) throw new Error('an atomic built-in lacks an operand');
    return operand;
  }
}

function hasSameBits(left: Value, right: Value): Value {
  const bits = (operand: Value): Value =>
    isFloating(operand.type)
      ? { kind: 'reinterpret', type: operand.type === 'float' ? 'uint' : 'ulong', operand }
      : operand;
  return build.compare('==', bits(left), bits(right));
}

const load = (it: Operation): Value => it.load();
const exchange = (it: Operation): Value => it.exchange(it.value(0));
const compareExchange = (it: Operation): Value => it.compareExchange(it.at(0), it.value(1));

const EXCHANGES = new Map<string, (it: Operation) => Value>([
  ['__sync_lock_test_and_set', exchange],
  ['__sync_val_compare_and_swap', (it) => it.swapIf(it.value(0), it.value(1))],
  [
    '__sync_bool_compare_and_swap',
    (it) => {
      const expected = it.value(0);
      return hasSameBits(it.swapIf(expected, it.value(1)), expected);
    },
  ],
  ['__atomic_load_n', load],
  ['__atomic_store_n', exchange],
  ['__atomic_exchange_n', exchange],
  ['__atomic_compare_exchange_n', compareExchange],
  ['__atomic_load', (it) => it.deliver(it.at(0), it.load())],
  ['__atomic_store', (it) => it.exchange(it.loaded(it.at(0)))],
  ['__atomic_exchange', (it) => it.deliver(it.at(1), it.exchange(it.loaded(it.at(0))))],
  ['__atomic_compare_exchange', (it) => it.compareExchange(it.at(0), it.loaded(it.at(1)))],
  ['__c11_atomic_load', load],
  ['__c11_atomic_store', exchange],
  ['__c11_atomic_exchange', exchange],
  ['__c11_atomic_compare_exchange_strong', compareExchange],
  ['__c11_atomic_compare_exchange_weak', compareExchange],
]);

/** By GCC's names. OP is a key of `FETCH_OPERATORS`. */
export const ATOMIC_BUILTINS = [
  ...[...EXCHANGES.keys()].filter((name) => !name.startsWith('__c11')),
  '__sync_fetch_and_OP',
  '__sync_OP_and_fetch',
  '__atomic_fetch_OP',
  '__atomic_OP_fetch',
];

const ORDERING =
  /^__(sync|atomic|c11_atomic)_(synchronize|lock_release|clear|test_and_set|\w+_fence)$/;

export function lowerAtomicBuiltin(
  lowering: Lowering,
  name: string,
  site: Call,
): Value | undefined {
  const { span } = site;
  if (ORDERING.test(name)) throw waiting(span, `orders memory with \`${name}\``);
  const pointer = site.arguments[0]?.type;
  const object = pointer?.kind === 'pointer' ? pointer.target : undefined;
  if (object?.kind !== 'integer' && object?.kind !== 'floating') return undefined;
  const operation = (): Operation =>
    new Operation(lowering, site, scalarOf({ ...object, atomic: false }, span));
  const exchanging = EXCHANGES.get(name);
  if (exchanging) {
    lowering.hasExchanges = true;
    return exchanging(operation());
  }
  const [, before, after] = FETCH_BUILTINS.exec(name) ?? [];
  const [word, operator] =
    Object.entries(FETCH_OPERATORS).find(([each]) => each === (before ?? after)) ?? [];
  if (!operator || object.kind !== 'integer' || isBoolean(object)) return undefined;
  const it = operation();
  const operand = it.value(0, bytesOf(it.type) < 4 ? 'int' : it.type);
  const changed = (old: Value): Value => {
    const value = build.binary(operator, build.convert(operand.type, old), operand);
    return build.convert(it.type, word === 'nand' ? build.complement(value) : value);
  };
  const old = it.update(changed);
  return before ? old : changed(old);
}

function waiting(span: Span | undefined, detail: string): Refusal {
  return new Refusal('synchronisation', span, detail);
}

/** Refuses normalised code in which iterations may signal to each other through atomics. */
export function checkLockFree(body: Body): void {
  const used = variablesRead(rewriteBody(body, (each) => (each.kind === 'atomic' ? [] : each)));
  const isWatching = ({ old }: Atomic): boolean => used.has(old);
  const isLoad = ({ old, value }: Atomic): boolean =>
    value.kind === 'read' && value.variable === old;
  const accesses = accessesOf(body);
  for (const watcher of accesses.filter((each) => each.kind === 'atomic').filter(isWatching)) {
    // A lock has a second write that releases it, and a flag has one that sets it.
    const isSignalled = accesses.some(
      (other) =>
        other !== watcher &&
        other.kind !== 'load' &&
        other.memory === watcher.memory &&
        (other.kind === 'store' ||
          !variablesOf(other.value).has(other.old) ||
          (!isLoad(watcher) && !isLoad(other) && other.offset.equals(watcher.offset))),
    );
    if (isSignalled)
      throw waiting(watcher.span, `may use \`${watcher.memory.name}\` as a lock or a signal`);
  }
  visitBody(body, (loop) => {
    if (loop.kind !== 'forever') return;
    const changing = variablesWritten(loop.body);
    const watchers = accessesOf(loop.body)
      .filter((each) => each.kind === 'atomic')
      .filter(isWatching);
    // A retry that expects another value, or tries another place, needs no other iteration to act.
    const movesOn = ({ offset, value, old }: Atomic): boolean =>
      [...offset.variables].some((each) => changing.has(each)) ||
      someNode(
        value,
        (node) =>
          node.kind === 'select' &&
          [...variablesOf(node.condition)].some((each) => each !== old && changing.has(each)),
      );
    const stuck = watchers.find(
      ({ memory }) => !watchers.some((each) => each.memory === memory && movesOn(each)),
    );
    if (stuck)
      throw waiting(
        stuck.span,
        `may wait for another iteration to change \`${stuck.memory.name}\``,
      );
  });
}
