// How far each value that a loop writes may rightly differ between OpenMP and a device, from what
// flows into it. Only `compare` uses this. The analysis ignores the order of statements.

import type { ParallelLoop } from '../ir/loop.js';
import type { Memory } from '../ir/memory.js';
import type { Atomic, Body, Reduction, ReductionField, Statement } from '../ir/statement.js';
import {
  bodiesOf,
  indicesOf,
  operandsOf,
  someNode,
  someStatement,
  valuesOf,
} from '../ir/traverse.js';
import { exitsOf, variablesOf, variablesWritten } from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { gcd } from '../symbolic/term.js';
import { bytesOf, isFloating, type Variable } from '../symbolic/variable.js';

/** The runtime's header describes each of these, as `OMP2CL_INEXACT` and so on. */
export type Cause =
  'INEXACT' | 'INEXACT_FLOATS' | 'REASSOCIATED' | 'SUMMED' | 'PERMUTED' | 'UNORDERED';

export interface Variation {
  readonly causes: readonly Cause[];
  /** Memories whose values may have cancelled in it, so that its error has their scale. */
  readonly scales: readonly Memory[];
}

/** `bytes` at the offset `first`, and at any multiple of `stride` from there. */
export interface Cells {
  readonly first: bigint;
  readonly stride: bigint;
  readonly bytes: number;
}

/** `ticket`: an integer that an atomic counter handed out, or an affine function of one. */
type Mark = Cause | 'ticket';

class Flow {
  readonly marks = new Set<Mark>();
  /** Memories whose values reach it through additions alone, and through any arithmetic. */
  readonly terms = new Set<Memory>();
  readonly operands = new Set<Memory>();

  static of(...parts: readonly (Flow | Mark | false)[]): Flow {
    const flow = new Flow();
    for (const part of parts) if (part) flow.add(part);
    return flow;
  }

  get isOrderDependent(): boolean {
    return this.marks.has('ticket') || this.marks.has('PERMUTED') || this.marks.has('UNORDERED');
  }

  /** Returns whether anything was new. */
  add(other: Flow | Mark): boolean {
    const size = (): number => this.marks.size + this.terms.size + this.operands.size;
    const before = size();
    if (typeof other === 'string') {
      this.marks.add(other);
    } else {
      other.marks.forEach((mark) => this.marks.add(mark));
      other.terms.forEach((memory) => this.terms.add(memory));
      other.operands.forEach((memory) => this.operands.add(memory));
    }
    return size() > before;
  }
}

/** IEEE 754 and OpenCL both fix the result of these. */
const EXACT_FUNCTIONS =
  /^(fabs|fmin|fmax|fdim|fmod|remainder|floor|ceil|trunc|round|rint|copysign|ldexp|logb|fma|nextafter)$/;

function cellsAt(offset: Polynomial, bytes: number): Cells {
  const stride = offset.terms.reduce(
    (common, { atoms, coefficient }) => (atoms.length > 0 ? gcd(common, coefficient) : common),
    0n,
  );
  return { first: offset.constantTerm, stride, bytes };
}

function mayOverlap(a: Cells, b: Cells): boolean {
  const [stride, distance] = [gcd(a.stride, b.stride), b.first - a.first];
  if (stride === 0n) return distance < a.bytes && -distance < b.bytes;
  const ahead = ((distance % stride) + stride) % stride;
  return ahead < a.bytes || stride - ahead < b.bytes;
}

export class Variations {
  private readonly variables = new Map<Variable, Flow>();
  private readonly writes = new Map<Memory, Map<string, { cells: Cells; flow: Flow }>>();
  private readonly totals = new Map<ReductionField, Flow>();
  private readonly assigned: ReadonlySet<Variable>;
  private values = new Map<Value, Flow>();
  /** Whether an iteration may leave some part of its work, depending on the order of iterations. */
  private exitsByOrder = false;
  private changed = true;

  constructor(private readonly loop: ParallelLoop) {
    this.assigned = variablesWritten([loop.root]);
    while (this.changed) {
      [this.changed, this.values] = [false, new Map<Value, Flow>()];
      this.walk(loop.root.body, false);
    }
    for (const reduction of loop.reductions) this.deliver(reduction);
  }

  /** Of all that the loop may write to these cells, or else anywhere in the memory. */
  of(memory: Memory, cells?: Cells): Variation {
    const { marks, terms, operands } = this.written(memory, cells);
    const causes = [...marks].map((mark) => (mark === 'ticket' ? 'UNORDERED' : mark));
    const isSum = marks.has('SUMMED') || marks.has('REASSOCIATED');
    const scales = isSum ? operands : marks.has('INEXACT') ? terms : [];
    return { causes: [...new Set(causes)].sort(), scales: [...scales] };
  }

  private written(memory: Memory, cells?: Cells): Flow {
    const all = [...(this.writes.get(memory)?.values() ?? [])];
    return Flow.of(...all.map((each) => (!cells || mayOverlap(each.cells, cells)) && each.flow));
  }

  private merge<Key>(flows: Map<Key, Flow>, key: Key, flow: Flow): void {
    const known = flows.get(key) ?? new Flow();
    flows.set(key, known);
    if (known.add(flow)) this.changed = true;
  }

  private write(memory: Memory, cells: Cells, flow: Flow): void {
    const key = `${cells.first} ${cells.stride} ${cells.bytes}`;
    const all = this.writes.get(memory) ?? new Map<string, { cells: Cells; flow: Flow }>();
    const known = all.get(key) ?? { cells, flow: new Flow() };
    this.writes.set(memory, all.set(key, known));
    if (known.flow.add(flow)) this.changed = true;
  }

  /** `byOrder`: whether the body runs at all depends on the order of iterations. */
  private walk(body: Body, byOrder: boolean): void {
    for (const statement of body) {
      const inner = bodiesOf(statement);
      if (inner.length === 0) {
        this.execute(statement, Flow.of((byOrder || this.exitsByOrder) && 'UNORDERED'));
        continue;
      }
      const control = Flow.of(
        ...valuesOf(statement).map((value) => this.flowOf(value)),
        ...indicesOf(statement).map((bound) => this.flowOfIndex(bound)),
      );
      if (control.isOrderDependent && !this.exitsByOrder && exitsOf([statement]).size > 0)
        this.exitsByOrder = this.changed = true;
      for (const each of inner) this.walk(each, byOrder || control.isOrderDependent);
    }
  }

  private execute(statement: Statement, control: Flow): void {
    if (statement.kind === 'assign') {
      this.merge(
        this.variables,
        statement.variable,
        Flow.of(control, this.flowOf(statement.value)),
      );
    } else if (statement.kind === 'store') {
      const { marks } = this.flowOfIndex(statement.offset);
      const place = marks.has('UNORDERED') ? 'UNORDERED' : marks.has('ticket') && 'PERMUTED';
      const flow = Flow.of(control, place, this.flowOf(statement.value));
      this.write(statement.memory, cellsAt(statement.offset, bytesOf(statement.type)), flow);
    } else if (statement.kind === 'atomic') {
      this.update(statement, control);
    } else if (statement.kind === 'reduce') {
      const place = this.flowOfIndex(statement.element).isOrderDependent && 'UNORDERED';
      statement.reduction.fields.forEach((field, at) => {
        const value = statement.values[at];
        const sums = isFloating(field.type) && roundsInCombining(statement.reduction) && 'SUMMED';
        this.merge(
          this.totals,
          field,
          Flow.of(control, place, sums, !!value && this.flowOf(value)),
        );
      });
    } else if (statement.kind === 'scanRead') {
      const totals = statement.reduction.fields.map((field) => this.totals.get(field) ?? false);
      for (const variable of statement.variables)
        this.merge(this.variables, variable, Flow.of(control, ...totals));
    }
  }

  private update({ memory, offset, type, old, value }: Atomic, control: Flow): void {
    const isOld = (node: Value): boolean => node.kind === 'read' && node.variable === old;
    const read = variablesOf(value);
    const adds = isAddition(value, old);
    const floating = isFloating(type);
    const rounds =
      floating && someNode(value, (node) => node.kind === 'binary' && mentions(node, old));
    const lastWins = !read.has(old) && [...read].some((each) => this.assigned.has(each));
    // The result depends on the other operands, and not on which reading each iteration got.
    const operands = (node: Value): Flow => {
      if (isOld(node)) return new Flow();
      if (!mentions(node, old)) return this.flowOf(node);
      const others = [...variablesOf(node)].filter((each) => each !== old);
      return node.kind === 'index'
        ? Flow.of(...others.map((each) => this.variables.get(each) ?? false))
        : Flow.of(...operandsOf(node).map(operands));
    };
    const byOrder = lastWins || this.flowOfIndex(offset).isOrderDependent;
    const flow = Flow.of(control, operands(value), rounds && 'SUMMED', byOrder && 'UNORDERED');
    this.write(memory, cellsAt(offset, bytesOf(type)), flow);
    this.merge(this.variables, old, Flow.of(control, adds && !floating ? 'ticket' : 'UNORDERED'));
  }

  private deliver({ target, start, elementBytes, fields, operator }: Reduction): void {
    const totals = fields.map((field) => this.totals.get(field) ?? new Flow());
    fields.forEach((field, at) => {
      const { first, stride, bytes } = cellsAt(start.plus(poly(field.offset)), bytesOf(field.type));
      const cells = field.target
        ? { first: 0n, stride: 1n, bytes }
        : { first, stride: gcd(stride, BigInt(elementBytes)), bytes };
      // Any other combiner may mix its fields.
      const flow = Flow.of(...(operator ? totals.slice(at, at + 1) : totals));
      this.write(field.target ?? target, cells, flow);
    });
  }

  private flowOfIndex(index: Polynomial): Flow {
    const flow = new Flow();
    for (const variable of index.variables) {
      const own = this.variables.get(variable);
      if (own) flow.add(own);
      if (own?.isOrderDependent && !index.linearIn(variable)) flow.add('UNORDERED');
    }
    return flow;
  }

  private flowOf(value: Value): Flow {
    const flow = this.values.get(value) ?? this.compute(value);
    this.values.set(value, flow);
    return flow;
  }

  private compute(value: Value): Flow {
    if (value.kind === 'read') return this.variables.get(value.variable) ?? new Flow();
    if (value.kind === 'index') return this.flowOfIndex(value.index);
    if (value.kind === 'load') {
      const flow = this.written(value.memory, cellsAt(value.offset, bytesOf(value.type)));
      if (flow.isOrderDependent || this.flowOfIndex(value.offset).isOrderDependent)
        flow.add('UNORDERED');
      if (isFloating(value.type))
        for (const memories of [flow.terms, flow.operands]) memories.add(value.memory);
      return flow;
    }
    const operands = operandsOf(value).map((operand) => this.flowOf(operand));
    const flow = Flow.of(...operands.slice(value.kind === 'select' ? 1 : 0));
    const operator = value.kind === 'binary' ? value.operator : undefined;
    const adds = operator === '+' || operator === '-';
    const isAffine = adds || operator === '*' || value.kind === 'convert';
    if (!isAffine && operands.some((each) => each.isOrderDependent)) flow.add('UNORDERED');
    if (value.kind === 'call' || operator === '*' || operator === '/') flow.terms.clear();
    if (value.kind === 'call') flow.operands.clear();
    if (!isFloating(value.type)) return flow;

    const { contracts, reassociates } = this.loop;
    if (operator && reassociates) flow.add('REASSOCIATED');
    const isInexact =
      value.kind === 'call'
        ? !EXACT_FUNCTIONS.test(value.name) &&
          !(value.name === 'sqrt' && value.type === 'double' && !reassociates)
        : (adds && contracts) || (operator !== undefined && reassociates);
    if (isInexact) flow.add('INEXACT');
    if (isInexact && value.type === 'float') flow.add('INEXACT_FLOATS');
    return flow;
  }
}

const mentions = (value: Value, variable: Variable): boolean => variablesOf(value).has(variable);

function isAddition(value: Value, old: Variable): boolean {
  if (value.kind === 'index') return value.index.linearIn(old)?.slope.equals(1) ?? false;
  if (value.kind === 'convert') return isAddition(value.operand, old);
  return value.kind === 'binary' && '+-'.includes(value.operator) && mentions(value, old);
}

/** A minimum or a maximum is the same in any order. */
function roundsInCombining({ operator, combine }: Reduction): boolean {
  if (operator) return operator === '+' || operator === '*';
  const rounds = (node: Value): boolean =>
    isFloating(node.type) &&
    (node.kind === 'binary' || (node.kind === 'call' && !EXACT_FUNCTIONS.test(node.name)));
  return someStatement(combine, (each) => valuesOf(each).some((value) => someNode(value, rounds)));
}
