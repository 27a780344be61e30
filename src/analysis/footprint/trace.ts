// Runs a loop symbolically. It finds every access of the program's data as a polynomial in inputs,
// counters and symbols, and files it in the frame of the conditions under which it happens:
//   p = a; for (k = 0; k < n; k++) { if (k != i) s += *p; p += 2; }
// gives a read of `a` at `16 * k`, in the frames `loop k` and `guard k != i`.

import { and, asIndex, assign, forEach, index, not, or, read, select } from '../../ir/build.js';
import { conjunctsOf } from '../../ir/conditions.js';
import type { Atomic, Block, Body, For, Forever, If } from '../../ir/statement.js';
import type { Label, Statement } from '../../ir/statement.js';
import { accessesOf, variablesOf, variablesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Facts, Range } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { simplify } from '../../symbolic/simplify.js';
import type { Variable } from '../../symbolic/variable.js';
import { exposedVariables } from '../liveness.js';
import { exactConstraints } from './constraints.js';
import { Evaluator, type State } from './evaluate.js';
import { Frame, type LoopShape, type Shape } from './frames.js';
import { Merges } from './merges.js';

/** The trip count of a loop that only an `exit` ends. */
const ENDLESS = poly(2n ** 62n);

/** What one symbolic iteration of a loop left. */
interface Iteration {
  readonly shape: LoopShape;
  readonly body: Body;
  readonly leaks: boolean;
  /** The state at its end, if control gets there. */
  readonly last: readonly State[];
  /** For each carried variable that moved by an invariant amount, that amount. */
  readonly strides: ReadonlyMap<Variable, Polynomial>;
}

export class Tracer extends Evaluator {
  /** A trap leaves the iteration, as an exit to this label. */
  private readonly iteration: Label = { name: 'iteration' };
  /** The exits whose blocks are still open. */
  private exits: { readonly label: Label; readonly state: State }[] = [];
  private whole: Body = [];
  private readonly merges = new Merges(this.symbols);

  /** Traces the outer loop. The statements returned do what it does, in terms of symbols. */
  trace(root: For, top: Frame): Body {
    this.whole = [root];
    const out: Statement[] = [];
    const counter = this.symbols.source(root.counter.name, root.counter.type);
    const frame = new Frame({ kind: 'loop', counter, from: root.from, to: root.to }, top);
    const values = new Map([[root.counter, read(counter)]]);
    this.body(root.body, { frame, values, places: new Map() }, out);
    const body: Body = [{ kind: 'block', label: this.iteration, body: out }];
    return [forEach(counter, root.from, root.to, body)];
  }

  /** Changes `state`, and returns whether control can reach the end. */
  private body(body: Body, state: State, out: Statement[]): boolean {
    return body.every((statement) => this.statement(statement, state, out));
  }

  private statement(statement: Statement, state: State, out: Statement[]): boolean {
    switch (statement.kind) {
      case 'assign': {
        const { variable } = statement;
        const value = this.named(variable.name, statement.value, state, out);
        state.values.set(variable, value);
        out.push(assign(variable, value));
        return true;
      }
      case 'store':
        this.store(statement, this.named('stored', statement.value, state, out), state, out);
        return true;
      case 'atomic':
        this.atomic(statement, state, out);
        return true;
      case 'reduce':
        for (const value of statement.values) this.evaluate(value, state, out);
        return true;
      case 'scanRead':
        for (const variable of statement.variables) this.forget(variable, state, out);
        return true;
      case 'if':
        return this.branch(statement, state, out);
      case 'for':
      case 'forever':
        return this.loop(statement, state, out);
      case 'block':
        return this.block(statement, state, out);
      case 'exit':
      case 'trap': {
        const label = statement.kind === 'exit' ? statement.label : this.iteration;
        this.exits.push({ label, state: { ...state, values: new Map(state.values) } });
        out.push({ kind: 'exit', label });
        return false;
      }
      case 'barrier':
        return true;
    }
  }

  private forget(variable: Variable, state: State, out: Statement[], range?: Range): void {
    const value = this.unknown(variable.name, variable.type, state, range);
    state.values.set(variable, value);
    out.push(assign(variable, value));
  }

  private atomic(atomic: Atomic, state: State, out: Statement[]): void {
    const range = this.ticketRange(atomic, state);
    this.record(atomic, false, state);
    this.store(atomic, undefined, state, out);
    this.forget(atomic.old, state, out, range);
  }

  /** `slot = count++` gives no more than the first count plus the number of executions. */
  private ticketRange(atomic: Atomic, state: State): Range | undefined {
    const stride = this.strideOf(atomic);
    const offset = this.polynomial(atomic.offset, state);
    const varies = (variable: Variable): boolean => this.symbols.sourcesOf(variable).size > 0;
    if (!stride || atomic.memory.kind !== 'host') return;
    const isRival = accessesOf(this.whole).some(
      (other) => other !== atomic && other.kind !== 'load' && other.memory === atomic.memory,
    );
    let executions: Polynomial | undefined = this.trips;
    for (const { from, to } of state.frame.loops.slice(1)) {
      const trips = to && state.frame.facts.bound(to.minus(from), 'high', varies);
      executions = trips && executions?.times(trips);
    }
    if (isRival || !executions) return undefined;
    const first = this.initialValue({ ...atomic, offset });
    const last = first.plus(executions.minus(1).times(stride));
    return stride > 0n ? { low: first, high: last } : { low: last, high: first };
  }

  private branch({ condition, whenTrue, whenFalse }: If, state: State, out: Statement[]): boolean {
    const test = this.evaluate(condition, state, out);
    if (test.kind === 'constant') return this.body(test.value ? whenTrue : whenFalse, state, out);
    const [since, open] = [this.symbols.now, this.exits.length];
    const [first, second] = [this.guarded(state, test), this.guarded(state, not(test))];
    const [firstFrame, secondFrame] = [first.frame, second.frame];
    const [firstBody, secondBody]: [Statement[], Statement[]] = [[], []];
    const arrivals = [
      ...(this.body(whenTrue, first, firstBody) ? [first] : []),
      ...(this.body(whenFalse, second, secondBody) ? [second] : []),
    ];
    out.push({ kind: 'if', condition: test, whenTrue: firstBody, whenFalse: secondBody });
    this.hoistCommon(firstFrame, secondFrame, state.frame);
    const leaks = this.exits.length > open;
    return this.join([...whenTrue, ...whenFalse], arrivals, { since, leaks }, state, out);
  }

  private block({ label, body }: Block, state: State, out: Statement[]): boolean {
    const [since, open] = [this.symbols.now, this.exits.length];
    const [inner, traced]: [State, Statement[]] = [this.copy(state), []];
    const ends = this.body(body, inner, traced);
    out.push({ kind: 'block', label, body: traced });
    const arrivals = this.exits.filter((exit) => exit.label === label).map((exit) => exit.state);
    this.exits = this.exits.filter((exit) => exit.label !== label);
    if (ends) arrivals.push(inner);
    return this.join(body, arrivals, { since, leaks: this.exits.length > open }, state, out);
  }

  /** Goes on from `state` after `body`, whose control arrives by these ways. Others leak out. */
  private join(
    body: Body,
    arrivals: readonly State[],
    { since, leaks }: { since: number; leaks: boolean },
    state: State,
    out: Statement[],
  ): boolean {
    const [first, second] = arrivals;
    if (!first) return false;
    const ways = arrivals.map((arrival) => arrival.frame.since(state.frame));
    const leavesLoop = ways.flat().some((shape) => shape.kind === 'loop');
    if (!second && !leavesLoop) {
      Object.assign(state, first);
      return true;
    }
    const isOlder = (value: Value): boolean => this.isOlder(variablesOf(value), since);
    const conditions = ways.map((way) =>
      and(...way.flatMap((shape) => (shape.kind === 'guard' ? [shape.condition] : []))),
    );
    const isKnown =
      !leavesLoop &&
      conditions.every(isOlder) &&
      !ways.flat().some((shape) => shape.kind === 'anchor' && shape.uncertain);
    const anchored: Variable[] = [];
    for (const variable of variablesWritten(body)) {
      // A way that leaves a variable unset cannot go on to read it.
      const choices = arrivals.flatMap(({ values }, at) => {
        const [value, condition] = [values.get(variable), conditions[at]];
        return value && condition ? [{ value, condition }] : [];
      });
      if (!isKnown || !choices.every(({ value }) => isOlder(value))) anchored.push(variable);
      else if (choices.length > 0) {
        const { value } = choices.reduceRight((otherwise, { condition, value: chosen }) => ({
          condition,
          value: this.chosen(variable.name, select(condition, chosen, otherwise.value), state),
        }));
        state.values.set(variable, value);
      }
    }
    this.invalidate(body, state);
    if (leaks && isKnown) state.frame = this.guarded(state, or(...conditions)).frame;
    const uncertain = leaks && !isKnown;
    if (uncertain || anchored.length > 0) this.anchor(anchored, uncertain, state, out);
    this.noteMerges(anchored, state, arrivals, since);
    return true;
  }

  /** The variables' values in `merged` are anchors, for values from one of the arrivals. */
  private noteMerges(
    variables: readonly Variable[],
    merged: State,
    arrivals: readonly State[],
    since: number,
  ): void {
    if (variables.length === 0) return;
    const places = new Map(merged.places);
    const isOlder = (variable: Variable): boolean =>
      this.isKnownBefore(poly(variable), since, places);
    for (const variable of variables) {
      const anchor = indexIn(merged.values, variable)?.variable;
      const ways = arrivals.map((each) => ({
        value: this.valueOf(variable, each),
        frame: each.frame,
      }));
      if (anchor) this.merges.note(anchor, ways, isOlder);
    }
  }

  private loop(loop: For | Forever, state: State, out: Statement[]): boolean {
    const written = variablesWritten(loop.body);
    const carried = [...exposedVariables(loop.body)].filter((variable) => written.has(variable));
    this.invalidate(loop.body, state);
    const [siblings, open] = [state.frame.children.length, this.exits.length];
    let iteration = this.iterate(loop, carried, new Map(), state);
    const { strides } = iteration;
    if (strides.size > 0) {
      // Induction variables were found, so trace again with their closed forms.
      [state.frame.children.length, this.exits.length] = [siblings, open];
      iteration = this.iterate(loop, carried, strides, state);
    }
    const { shape, body, leaks, last } = iteration;
    out.push(forEach(shape.counter, shape.from, shape.to ?? ENDLESS, body));
    if (loop.kind === 'forever') return false;
    const trips = this.polynomial(loop.to.minus(loop.from), state).max(0);
    for (const [variable, stride] of strides) {
      const moved = simplify(stride.times(trips), state.frame.facts);
      state.values.set(variable, this.advanced(variable, moved, state));
    }
    const anchored = [...written].filter((variable) => !strides.has(variable));
    const skipped = this.copy(state);
    if (leaks || anchored.length > 0) this.anchor(anchored, leaks, state, out);
    this.noteMerges(anchored, state, [skipped, ...last], this.symbols.positionOf(shape.counter));
    return true;
  }

  private iterate(
    loop: For | Forever,
    carried: readonly Variable[],
    strides: ReadonlyMap<Variable, Polynomial>,
    outer: State,
  ): Iteration {
    const counted = loop.kind === 'for' ? loop : undefined;
    const from = this.polynomial(counted?.from ?? poly(0), outer);
    const to = counted && this.polynomial(counted.to, outer);
    const counter = this.symbols.source(
      counted?.counter.name ?? 'trip',
      counted?.counter.type ?? 'long',
    );
    const shape: LoopShape = { kind: 'loop', counter, from, to };
    const state = { ...this.copy(outer), frame: new Frame(shape, outer.frame) };
    for (const variable of variablesWritten(loop.body)) state.values.delete(variable);
    if (counted) state.values.set(counted.counter, read(counter));
    for (const [variable, stride] of strides) {
      const moved = stride.times(poly(counter).minus(from));
      state.values.set(variable, this.advanced(variable, moved, outer));
    }
    const [body, open]: [Statement[], number] = [[], this.exits.length];
    const anchored = carried.filter((each) => !strides.has(each));
    const head = this.anchor(anchored, false, state, body);
    const [start, before] = [state.frame, new Map(state.values)];
    const ends = this.body(loop.body, state, body);
    const leaks = this.exits.length > open;
    if (!ends) shape.to = from.plus(1).min(to ?? from.plus(1));
    else if (leaks)
      head.uncertain = !this.boundByExits(shape, state.frame.since(start), start.facts, outer);
    const last = ends ? [state] : [];
    this.noteMerges(
      anchored,
      { ...outer, values: before },
      [outer, ...last],
      this.symbols.positionOf(counter),
    );
    const found = carried.flatMap((variable): [Variable, Polynomial][] => {
      const [first, next] = [before, state.values].map((values) => indexIn(values, variable));
      const stride = ends && first && indexIn(outer.values, variable) && next?.minus(first);
      return stride && this.isKnownBefore(stride, this.symbols.positionOf(counter), outer.places)
        ? [[variable, stride]]
        : [];
    });
    return { shape, body, leaks, last, strides: new Map(found) };
  }

  /**
   * Ends a loop after the first iteration that fails a test of the counter. Returns whether such
   * tests are its only ways out.
   */
  private boundByExits(
    loop: LoopShape,
    way: readonly Shape[],
    facts: Facts,
    outer: State,
  ): boolean {
    let isExact = true;
    for (const shape of way) {
      if (shape.kind === 'anchor' && shape.uncertain) isExact = false;
      for (const conjunct of shape.kind === 'guard' ? conjunctsOf(shape.condition) : []) {
        const [constraint, another] = exactConstraints(conjunct, facts) ?? [];
        const line = another ? undefined : constraint?.linearIn(loop.counter);
        const fall = -(line?.slope.constant ?? 0n);
        if (
          !line ||
          fall <= 0n ||
          !this.isKnownBefore(line.rest, this.symbols.positionOf(loop.counter), outer.places)
        ) {
          isExact = false;
          continue;
        }
        const passed = line.rest.minus(loop.from.times(fall)).plus(fall).div(fall).max(0);
        const to = loop.from.plus(passed).plus(1);
        loop.to = loop.to?.min(to) ?? to;
      }
    }
    return isExact;
  }

  private advanced(variable: Variable, distance: Polynomial, state: State): Value {
    return index(distance.plus(indexIn(state.values, variable) ?? 0), variable.type);
  }

  /** Whether variables need no counter or anchor from this position on. */
  private isOlder(variables: Iterable<Variable>, position: number): boolean {
    return [...variables].every((variable) =>
      [...this.symbols.sourcesOf(variable)].every(
        (source) => this.symbols.positionOf(source) < position,
      ),
    );
  }
}

function indexIn(values: ReadonlyMap<Variable, Value>, variable: Variable): Polynomial | undefined {
  const value = values.get(variable);
  return value && asIndex(value);
}
