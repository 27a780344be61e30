// The values and the memory of a symbolic run: expressions become polynomials or symbols, and
// accesses are filed in frames.

import { typesMayAlias, type AliasRules } from '../../ir/aliasing.js';
import { asIndex, assign, compare, constant, index, load, logical } from '../../ir/build.js';
import { not, read, select, store } from '../../ir/build.js';
import { conjunctsOf, decide } from '../../ir/conditions.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { isProgramData, type Memory } from '../../ir/memory.js';
import { machine } from '../../ir/plan.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Atomic, Body, Statement } from '../../ir/statement.js';
import { mapOperands, visitBody } from '../../ir/traverse.js';
import { memoriesWritten } from '../../ir/uses.js';
import type { Comparison, Load, Place, Value } from '../../ir/value.js';
import type { Range } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { simplify } from '../../symbolic/simplify.js';
import { bytesOf, isFloating, isInteger } from '../../symbolic/variable.js';
import type { Scalar, Variable } from '../../symbolic/variable.js';
import { rangeOfConversion } from './floats.js';
import { Frame, type Access, type AnchorShape } from './frames.js';
import { Hazards } from './hazards.js';
import { asOffset, rangeOfOperation } from './integers.js';
import { Symbols } from './symbols.js';

export interface State {
  frame: Frame;
  /** Each variable's value, in terms of inputs and symbols. */
  values: Map<Variable, Value>;
  /** The places that every way here has accessed. */
  places: Map<string, Known>;
}

interface Known {
  readonly place: Place;
  readonly written: boolean;
  readonly value: Value | undefined;
}

/** Longer polynomials become symbols, or a few rounds of a hash would take all memory. */
const LONGEST_KEY = 600;
/** The host copies private arrays up to this size when subscripts come from them. */
const LARGEST_PRIVATE = 16384n;

export class Evaluator {
  readonly symbols: Symbols;
  readonly hazards: Hazards;
  /** Of the whole outer loop. */
  protected readonly trips: Polynomial;
  private readonly rules: AliasRules;
  private readonly given: ReadonlySet<Variable>;
  private readonly memories = new Map<Memory, number>();
  private readonly written: ReadonlySet<Memory>;
  /** One symbol for all loads of a place, wherever they stand, so that their regions can merge. */
  private readonly loaded = new Map<string, Value>();

  constructor(loop: ParallelLoop) {
    this.symbols = new Symbols(loop);
    this.rules = loop;
    this.hazards = new Hazards(this.symbols, loop);
    this.written = memoriesWritten([loop.root]);
    this.trips = loop.root.to.minus(loop.root.from);
    this.given = new Set([
      ...loop.inputs.map(({ variable }) => variable),
      ...Object.values(machine),
    ]);
  }

  /** The value with no loads in it. If an integer, it is a polynomial. */
  evaluate(value: Value, state: State, out: Statement[], name = 'value'): Value {
    switch (value.kind) {
      case 'read':
        return this.valueOf(value.variable, state);
      case 'index':
        return this.chosen(name, index(this.polynomial(value.index, state), value.type), state);
      case 'load':
        return this.load(value, state, out, name);
      case 'logical': {
        const left = this.evaluate(value.left, state, out);
        const reached = value.operator === '&&' ? left : not(left);
        return logical(value.operator, left, this.evaluateIf(reached, value.right, state, out));
      }
      case 'select': {
        const condition = this.evaluate(value.condition, state, out);
        const whenTrue = this.evaluateIf(condition, value.whenTrue, state, out);
        const whenFalse = this.evaluateIf(not(condition), value.whenFalse, state, out);
        const choice = select(condition, whenTrue, whenFalse);
        return isInteger(value.type) ? this.chosen(name, choice, state) : choice;
      }
      default: {
        const mapped = mapOperands(value, (operand) => this.evaluate(operand, state, out));
        if (mapped.kind === 'comparison') return this.comparison(mapped);
        return isInteger(value.type) ? this.chosen(name, mapped, state) : mapped;
      }
    }
  }

  /** As `evaluate`, but small enough to be repeated. */
  protected named(name: string, value: Value, state: State, out: Statement[]): Value {
    const evaluated = this.evaluate(value, state, out, name);
    return isFloating(value.type) ? this.chosen(name, evaluated, state) : evaluated;
  }

  /** An operation on evaluated operands as a polynomial, or else as a new symbol. */
  protected chosen(name: string, value: Value, { frame }: State): Value {
    if (value.kind === 'constant' || value.kind === 'read') return value;
    if (!isInteger(value.type)) return this.symbols.define(name, value);
    const exact = polynomialOf(value, { facts: frame.facts });
    if (exact && exact.key.length <= LONGEST_KEY) {
      return index(value.kind === 'index' ? exact : simplify(exact, frame.facts), value.type);
    }
    const named = this.symbols.define(name, value, rangeOfOperation(value, frame.facts));
    const symbol = asIndex(named)?.variable;
    if (symbol && value.kind === 'convert' && isFloating(value.operand.type))
      this.symbols.deferRange(symbol, () =>
        rangeOfConversion(value.operand, frame.conditions, this.symbols),
      );
    return named;
  }

  protected polynomial(value: Polynomial, state: State): Polynomial {
    return value.substitute((variable) =>
      this.given.has(variable) ? undefined : asIndex(this.valueOf(variable, state)),
    );
  }

  protected unknown(name: string, type: Scalar, { frame }: State, range?: Range): Value {
    return this.symbols.unknown(
      name,
      type,
      frame.loops.map(({ counter }) => counter),
      range,
    );
  }

  protected copy({ frame, values, places }: State): State {
    return { frame, values: new Map(values), places: new Map(places) };
  }

  protected guarded(state: State, condition: Value): State {
    return { ...this.copy(state), frame: new Frame({ kind: 'guard', condition }, state.frame) };
  }

  /** From here on, these variables have the values that running the statements gives them. */
  protected anchor(
    variables: readonly Variable[],
    uncertain: boolean,
    state: State,
    out: Statement[],
  ): AnchorShape {
    const anchors = variables.map((variable) => {
      const anchor = this.symbols.source(variable.name, variable.type);
      out.push(assign(anchor, read(variable)));
      state.values.set(variable, read(anchor));
      return anchor;
    });
    return this.mark(anchors, uncertain, state, out);
  }

  /** Files an access, unless an earlier one covers it. Returns what is known of the place. */
  protected record(raw: Place, writes: boolean, state: State): Known & { key: string } {
    const { memory, type, span } = raw;
    const offset = asOffset(this.decided(this.polynomial(raw.offset, state), state));
    if (!this.memories.has(memory)) this.memories.set(memory, this.memories.size);
    const key = `${this.memories.get(memory)} ${type} ${offset.key}`;
    const known = state.places.get(key);
    if (isProgramData(memory) && (!known || (writes && !known.written))) {
      state.frame.accesses.push({ memory, offset, type, span, writes });
    }
    const place = { memory, offset, type, span };
    return { key, place, written: known?.written ?? false, value: known?.value };
  }

  /** With no value, the store is atomic. */
  protected store(raw: Place, value: Value | undefined, state: State, out: Statement[]): void {
    const { key, place } = this.record(raw, true, state);
    this.clobber(place, state);
    state.places.set(key, { place, written: true, value });
    if (isProgramData(place.memory)) this.hazards.noteStore(place, state.frame, !value);
    else out.push(store(place, value ?? this.unknown('stored', place.type, state)));
  }

  /** Forgets the contents of whatever a body may store to. */
  protected invalidate(body: Body, state: State): void {
    const seen = new Set<string>();
    visitBody(body, (statement) => {
      if (statement.kind !== 'store' && statement.kind !== 'atomic') return;
      const { memory, type } = statement;
      if (!this.memories.has(memory)) this.memories.set(memory, this.memories.size);
      const key = `${this.memories.get(memory)} ${type}`;
      if (!seen.has(key)) this.clobber({ memory, type }, state);
      seen.add(key);
    });
  }

  /** An access that both branches of an `if` make is certain. */
  protected hoistCommon(first: Frame, second: Frame, parent: Frame): void {
    const within = (frame: Frame) => (access: Access) =>
      frame.accesses.some(
        ({ memory, type, writes, offset }) =>
          memory === access.memory &&
          type === access.type &&
          writes === access.writes &&
          offset.equals(access.offset),
      );
    const [inFirst, inSecond] = [within(first), within(second)];
    parent.accesses.push(...first.accesses.filter(inSecond));
    [first.accesses, second.accesses] = [
      first.accesses.filter((access) => !inSecond(access)),
      second.accesses.filter((access) => !inFirst(access)),
    ];
  }

  /** The constant that an atomic adds. */
  protected strideOf({ old, value }: Atomic): bigint | undefined {
    const isStep = value.kind === 'binary' && (value.operator === '+' || value.operator === '-');
    if (!isStep) return asIndex(value)?.minus(old).constant;
    const stride = asIndex(value.left)?.equals(old) ? asIndex(value.right) : undefined;
    return (value.operator === '+' ? stride : stride?.negated())?.constant;
  }

  /** What a place holds before the loop starts. */
  protected initialValue(place: Place): Polynomial {
    const node = load(place);
    this.hazards.noteInitial(node);
    return asIndex(this.symbols.define(place.memory.name, node)) ?? poly(0);
  }

  /** Resolves choices that are settled here, such as a row pointer that was loaded if `0 < n`. */
  private decided(offset: Polynomial, state: State): Polynomial {
    return offset.substitute((symbol) => {
      const choice = this.symbols.definitionOf(symbol);
      if (choice?.kind !== 'select') return undefined;
      const holds = conjunctsOf(choice.condition).every((each) => decide(state.frame.facts, each));
      const chosen = holds ? asIndex(choice.whenTrue) : undefined;
      return chosen && this.decided(chosen, state);
    });
  }

  /** Whether a value can be computed before this position, with these places accessed. */
  protected isKnownBefore(value: Polynomial, position: number, places: State['places']): boolean {
    const isLoaded = (symbol: Variable): boolean =>
      [...places.values()].some((known) => known.value && asIndex(known.value)?.equals(symbol));
    return [...value.variables].every(
      (variable) =>
        this.symbols.positionOf(variable) < position &&
        [...this.symbols.loadsOf(variable)].every(isLoaded),
    );
  }

  protected valueOf(variable: Variable, state: State): Value {
    // A variable that nothing has set may hold anything.
    const unset = this.given.has(variable) ? read(variable) : constant(variable.type, 0);
    return state.values.get(variable) ?? unset;
  }

  private mark(
    variables: readonly Variable[],
    uncertain: boolean,
    state: State,
    out: Statement[],
  ): AnchorShape {
    const shape: AnchorShape = { kind: 'anchor', variables, mark: { name: 'mark' }, uncertain };
    out.push({ kind: 'block', label: shape.mark, body: [] });
    state.frame = new Frame(shape, state.frame);
    return shape;
  }

  private evaluateIf(condition: Value, value: Value, state: State, out: Statement[]): Value {
    if (value.kind === 'constant' || value.kind === 'read') return this.evaluate(value, state, out);
    const frame = new Frame({ kind: 'guard', condition }, state.frame);
    const inner = { frame, values: state.values, places: new Map(state.places) };
    const whenTrue: Statement[] = [];
    const result = this.evaluate(value, inner, whenTrue);
    if (whenTrue.length > 0) {
      out.push({ kind: 'if', condition, whenTrue, whenFalse: [] });
      const shapes = inner.frame.since(frame);
      this.mark(
        shapes.flatMap((each) => (each.kind === 'anchor' ? each.variables : [])),
        false,
        state,
        out,
      );
    }
    return result;
  }

  /** Looks through `flag != 0`, where the flag holds a condition. */
  private comparison({ operator, left, right }: Comparison): Value {
    const flag = this.symbols.resolve(left);
    const isTest = (operator === '!=' || operator === '==') && asIndex(right)?.isZero;
    if (!isTest || flag.kind !== 'convert' || flag.operand.type !== 'bool') {
      return compare(operator, left, right);
    }
    return operator === '!=' ? flag.operand : not(flag.operand);
  }

  private load(raw: Load, state: State, out: Statement[], name: string): Value {
    const { key, place, written, value: known } = this.record(raw, false, state);
    if (known) return known;
    const { memory, type } = place;
    const node = load(place);
    const label = name === 'value' ? `${memory.name}_item` : name;
    let value: Value;
    if (isProgramData(memory)) {
      const earlier = this.loaded.get(key);
      value = earlier ?? this.symbols.define(label, node);
      const named = this.symbols.resolve(value);
      if (named.kind === 'load') this.hazards.noteLoad(named, state.frame);
      if (memory.kind === 'indirect' || !this.written.has(memory)) this.loaded.set(key, value);
    } else if ((memory.bytes.constant ?? LARGEST_PRIVATE + 1n) > LARGEST_PRIVATE) {
      value = this.unknown(label, type, state);
    } else {
      const anchor = this.symbols.source(label, type);
      out.push(assign(anchor, node));
      this.mark([anchor], false, state, out);
      value = read(anchor);
    }
    state.places.set(key, { place, written, value });
    return value;
  }

  /**
   * Forgets the contents that a store may change. What was loaded from another memory stands, since
   * the inspector checks at run time that the loop does not write what it inspects.
   */
  private clobber(stored: Pick<Place, 'memory' | 'type'> & Partial<Place>, state: State): void {
    for (const [key, { place, written, value }] of state.places) {
      if (!value) continue;
      let changes: boolean;
      if (place.memory === stored.memory && (written || place.memory.kind !== 'indirect')) {
        const gap = stored.offset?.minus(place.offset).constant;
        changes = gap === undefined || (gap < bytesOf(place.type) && -gap < bytesOf(stored.type));
      } else {
        changes = written && isProgramData(place.memory) && isProgramData(stored.memory);
        changes &&= typesMayAlias(place.type, stored.type, this.rules);
      }
      if (changes) state.places.set(key, { place, written, value: undefined });
    }
  }
}
