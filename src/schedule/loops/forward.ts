// Removes loads whose value is at hand, and stores that are overwritten unread.
//
//   c[i] = x; c[i] += y; d[i] = c[i];   becomes   t = x; t += y; c[i] = t; d[i] = t;
//
// Offsets into one memory are told apart only if they differ by a constant.

import { samePlace } from '../../analysis/speculation.js';
import { assign, read, store } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Body, Statement, Store } from '../../ir/statement.js';
import { bodiesOf, mapBodies, mapOperands, mapValues } from '../../ir/traverse.js';
import { accessesOf, memoriesWritten, variablesWritten, writesOf } from '../../ir/uses.js';
import type { Load, Place, Value } from '../../ir/value.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';

/** A place whose content a variable holds. */
interface Held {
  readonly place: Place;
  readonly variable: Variable;
  /** The position of the store that put it there, while nothing can have read that. */
  unread?: number | undefined;
}

/** Whether a later access could profit from this one's value. */
type Reuse = (access: Load | Store) => boolean;

export function forwardValues(body: Body): Body {
  // The kinds of the accesses to each place, in order: "ls" for a load and then a store.
  const histories = new Map<Memory, Map<string, string>>();
  for (const { kind, memory, offset } of accessesOf(body)) {
    if (memory.kind === 'private') continue;
    const places = histories.get(memory) ?? new Map<string, string>();
    histories.set(memory, places.set(offset.key, `${places.get(offset.key) ?? ''}${kind[0]}`));
  }
  const all = [...histories.values()].flatMap((places) => [...places.values()]);
  if (!all.some((history) => /ll|s./.test(history))) return body;
  const isReused: Reuse = ({ kind, memory, offset }) =>
    (kind === 'load' ? /ll/ : /s./).test(histories.get(memory)?.get(offset.key) ?? '');
  return new Forwarder(isReused, []).run(body);
}

class Forwarder {
  private readonly output: (Statement | undefined)[] = [];

  constructor(
    private readonly isReused: Reuse,
    private held: Held[],
  ) {}

  run(body: Body): Body {
    for (const statement of body)
      this.add(mapValues(statement, (value) => this.reusing(value, true)));
    return this.output.filter((statement) => statement !== undefined);
  }

  private add(statement: Statement): void {
    if (statement.kind === 'store') return this.addStore(statement);
    if (statement.kind !== 'assign') for (const each of this.held) each.unread = undefined;
    if (bodiesOf(statement).length > 0) return this.addNested(statement);
    if (statement.kind === 'barrier') this.held = [];
    if (statement.kind === 'atomic') this.forget((place) => mayAlias(place, statement));
    for (const each of writesOf(statement)) this.forget(({ offset }) => offset.mentions(each));
    this.output.push(statement);
  }

  private addStore(place: Store): void {
    const overwritten = this.find(place)?.unread;
    if (overwritten !== undefined) this.output[overwritten] = undefined;
    this.forget((other) => mayAlias(other, place));
    if (!this.isReused(place)) return void this.output.push(place);
    const { variable } = this.hold(place, place.value, this.output.length + 1);
    this.output.push(store(place, read(variable)));
  }

  private addNested(statement: Statement): void {
    const [memories, variables] = [memoriesWritten([statement]), variablesWritten([statement])];
    this.forget(
      ({ memory, offset }) =>
        memories.has(memory) || [...offset.variables].some((each) => variables.has(each)),
    );
    const inner = (body: Body): Body => new Forwarder(this.isReused, [...this.held]).run(body);
    this.output.push(mapBodies(statement, inner));
  }

  /** `isCertain`: the value is evaluated whenever its statement is, so its loads may move up. */
  private reusing(value: Value, isCertain: boolean): Value {
    if (value.kind !== 'load') {
      const first = value.kind === 'select' ? value.condition : 'left' in value && value.left;
      const isLazy = value.kind === 'select' || value.kind === 'logical';
      return mapOperands(value, (each) =>
        this.reusing(each, isCertain && (!isLazy || each === first)),
      );
    }
    const known = this.find(value);
    if (known) return read(known.variable);
    for (const each of this.held) {
      if (each.unread !== undefined && mayAlias(each.place, value)) each.unread = undefined;
    }
    return isCertain && this.isReused(value) ? read(this.hold(value, value).variable) : value;
  }

  private hold(place: Place, value: Value, unread?: number): Held {
    const held = { place, variable: newVariable(`${place.memory.name}_value`, place.type), unread };
    this.output.push(assign(held.variable, value));
    this.held.push(held);
    return held;
  }

  private find(wanted: Place): Held | undefined {
    return this.held.find(({ place }) => samePlace(place, wanted));
  }

  private forget(isStale: (place: Place) => boolean): void {
    this.held = this.held.filter(({ place }) => !isStale(place));
  }
}

function mayAlias(first: Place, second: Place): boolean {
  if (first.memory !== second.memory) return false;
  if (variablePart(first.offset) !== variablePart(second.offset)) return true;
  const gap = second.offset.constantTerm - first.offset.constantTerm;
  return gap < bytesOf(first.type) && -gap < bytesOf(second.type);
}

const variableParts = new WeakMap<Polynomial, string>();

/** Equal for polynomials that differ by a constant. */
export function variablePart(offset: Polynomial): string {
  const key = variableParts.get(offset) ?? offset.minus(offset.constantTerm).key;
  variableParts.set(offset, key);
  return key;
}
