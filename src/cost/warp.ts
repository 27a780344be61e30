// Runs the address arithmetic of a kernel for one warp. Loaded data is not known, so an integer
// array is taken to rise steadily, like the starts of sparse rows, and a loop that depends on data
// gets a guessed number of iterations.

import type { Memory } from '../ir/memory.js';
import type { Body, For, Statement } from '../ir/statement.js';
import { bodiesOf, operandsOf, valuesOf } from '../ir/traverse.js';
import { variablesWritten, writesOf } from '../ir/uses.js';
import type { Place, Value, WorkItem } from '../ir/value.js';
import type { Atom, Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, isFloating, type Variable } from '../symbolic/variable.js';
import { TRIPS } from './weights.js';

export const WARP_SIZE = 32;

/** One number for each lane. */
export interface Lanes {
  readonly values: readonly number[];
  readonly guessed: boolean;
}

export interface Surroundings {
  input(variable: Variable): number;
  position(query: WorkItem, lane: number): number;
  /** Called for each load and store, with the lanes that take part and how often it stands for. */
  request(place: Place, offsets: Lanes, active: readonly number[], weight: number): void;
}

/** The integers that the warps of a group have left in local memory, by offset. */
export type Board = Map<Memory, Map<number, { readonly value: number; readonly guessed: boolean }>>;

/** Iterations that stand for a whole loop. */
const SAMPLED_ITERATIONS = 3;
const ALL = Array.from({ length: WARP_SIZE }, (_, lane) => lane);
const UNKNOWN: Lanes = { values: ALL.map(() => 0), guessed: true };

const OPERATIONS: Readonly<Record<string, (left: number, right: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => Math.trunc(a / b) || 0,
  '%': (a, b) => a % b || 0,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
  '<': (a, b) => Number(a < b),
  '<=': (a, b) => Number(a <= b),
  '>': (a, b) => Number(a > b),
  '>=': (a, b) => Number(a >= b),
  '==': (a, b) => Number(a === b),
  '!=': (a, b) => Number(a !== b),
  '&&': (a, b) => a && b,
  '||': (a, b) => a || b,
  min: Math.min,
  max: Math.max,
};

export class Warp {
  private readonly variables = new Map<Variable, Lanes>();
  private depth = 0;

  constructor(
    private readonly surroundings: Surroundings,
    private readonly board: Board = new Map(),
  ) {}

  run(body: Body, active: readonly number[] = ALL, weight = 1): void {
    if (active.length > 0) for (const statement of body) this.execute(statement, active, weight);
  }

  polynomial({ terms }: Polynomial): Lanes {
    const values = ALL.map(() => 0);
    let guessed = false;
    for (const { coefficient, atoms } of terms) {
      const [scale, factors] = [Number(coefficient), atoms.map((atom) => this.atom(atom))];
      guessed ||= factors.some((factor) => factor.guessed);
      for (let lane = 0; lane < WARP_SIZE; lane++) {
        let product = scale;
        for (const factor of factors) product *= factor.values[lane] ?? 0;
        values[lane] = (values[lane] ?? 0) + product;
      }
    }
    return { values, guessed };
  }

  private execute(statement: Statement, active: readonly number[], weight: number): void {
    const [value = UNKNOWN] = valuesOf(statement).map((each) => this.value(each, active, weight));
    if ('memory' in statement) {
      const offsets = this.polynomial(statement.offset);
      this.surroundings.request(statement, offsets, active, weight);
      if (statement.memory.kind === 'local' && value !== UNKNOWN)
        this.post(statement.memory, offsets, value, active);
    }
    if (statement.kind === 'assign') {
      this.variables.set(statement.variable, value);
    } else if (statement.kind === 'if') {
      const each = value.guessed && statement.whenFalse.length > 0 ? weight / 2 : weight;
      this.run(statement.whenTrue, where(value, true, active), each);
      this.run(statement.whenFalse, where(value, false, active), each);
    } else if (statement.kind === 'for') {
      this.loop(statement, active, weight);
    } else {
      for (const variable of writesOf(statement)) this.variables.set(variable, UNKNOWN);
      const times = statement.kind === 'forever' ? TRIPS.data : 1;
      for (const inner of bodiesOf(statement)) this.run(inner, active, weight * times);
    }
  }

  private post(
    memory: Memory,
    offsets: Lanes,
    { values, guessed }: Lanes,
    active: readonly number[],
  ): void {
    const cells = this.board.get(memory) ?? new Map<number, { value: number; guessed: boolean }>();
    this.board.set(memory, cells);
    for (const lane of active)
      cells.set(offsets.values[lane] ?? 0, { value: values[lane] ?? 0, guessed });
  }

  private loaded({ memory, type }: Place, offsets: Lanes): Lanes {
    const cells = offsets.values.map(
      (at) =>
        this.board.get(memory)?.get(at) ?? {
          value: Math.floor(at / bytesOf(type)) * TRIPS.data,
          guessed: true,
        },
    );
    return {
      values: cells.map(({ value }) => value),
      guessed: cells.some(({ guessed }) => guessed),
    };
  }

  private loop({ counter, from, to, body }: For, active: readonly number[], weight: number): void {
    const [start, counts] = [this.polynomial(from), this.polynomial(to.minus(from))];
    const countOf = (lane: number): number => {
      const count = counts.values[lane] ?? 0;
      return counts.guessed && !(count > 0 && count < TRIPS.data) ? TRIPS.data : count;
    };
    const trips = Math.max(...active.map(countOf));
    const samples = Math.min(trips, this.depth < 2 ? SAMPLED_ITERATIONS : 1);
    if (trips <= 0) for (const each of variablesWritten(body)) this.variables.set(each, UNKNOWN);
    this.depth++;
    for (let sample = 0; sample < samples; sample++) {
      const step = Math.floor(((sample + 0.5) * trips) / samples);
      this.variables.set(counter, { ...start, values: start.values.map((each) => each + step) });
      const running = active.filter((lane) => step < countOf(lane));
      this.run(body, running, (weight * trips) / samples);
    }
    this.depth--;
  }

  private value(value: Value, active: readonly number[], weight: number): Lanes {
    const of = (operand: Value, lanes = active): Lanes => this.value(operand, lanes, weight);
    switch (value.kind) {
      case 'constant':
        return isFloating(value.type) ? UNKNOWN : uniform(Number(value.value));
      case 'read':
        return isFloating(value.type) ? UNKNOWN : this.variable(value.variable);
      case 'index':
        return this.polynomial(value.index);
      case 'workItem':
        return { values: ALL.map((at) => this.surroundings.position(value, at)), guessed: false };
      case 'load': {
        const offsets = this.polynomial(value.offset);
        if (active.length > 0) this.surroundings.request(value, offsets, active, weight);
        return isFloating(value.type) ? UNKNOWN : this.loaded(value, offsets);
      }
      case 'select': {
        const condition = of(value.condition);
        const yes = of(value.whenTrue, where(condition, true, active));
        const no = of(value.whenFalse, where(condition, false, active));
        if (condition.guessed) return no;
        const values = ALL.map((at) => (condition.values[at] ? yes : no).values[at] ?? 0);
        return { values, guessed: yes.guessed || no.guessed };
      }
      case 'binary':
      case 'comparison':
      case 'logical':
        return combined(value.operator, of(value.left), of(value.right));
      case 'unary':
        return combined(value.operator === '!' ? '==' : '-', uniform(0), of(value.operand));
      case 'convert':
        return of(value.operand);
      default:
        for (const operand of operandsOf(value)) of(operand);
        return UNKNOWN;
    }
  }

  private variable(variable: Variable): Lanes {
    const lanes = this.variables.get(variable) ?? uniform(this.surroundings.input(variable));
    this.variables.set(variable, lanes);
    return lanes;
  }

  private atom(atom: Atom): Lanes {
    if (atom.kind === 'variable') return this.variable(atom.variable);
    if (atom.kind === 'wrap') return this.polynomial(atom.operand);
    const [left, right] = [this.polynomial(atom.left), this.polynomial(atom.right)];
    if (atom.kind === 'div' || atom.kind === 'mod') {
      return combined(atom.kind === 'div' ? '/' : '%', left, right);
    }

    return combined(atom.kind, left, right);
  }
}

function uniform(value: number): Lanes {
  return { values: ALL.map(() => value), guessed: false };
}

function combined(operator: string, left: Lanes, right: Lanes): Lanes {
  const apply = OPERATIONS[operator];
  if (!apply || left === UNKNOWN || right === UNKNOWN) return UNKNOWN;
  const values = left.values.map((each, lane) => apply(each, right.values[lane] ?? 0));
  return { values, guessed: left.guessed || right.guessed };
}

/** The lanes for which a condition may have this outcome. */
function where(condition: Lanes, outcome: boolean, active: readonly number[]): readonly number[] {
  if (condition.guessed) return active;
  return active.filter((lane) => Boolean(condition.values[lane]) === outcome);
}
