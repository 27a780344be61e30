// Symbols: variables that stand for one value each, so that any subscript is a polynomial.
// A defined symbol can be computed wherever its sources are known: the counters, and the anchors,
// which are values that only running the loop's own statements can give.

import { asIndex, index, read } from '../../ir/build.js';
import { someNode } from '../../ir/traverse.js';
import { variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Range } from '../../symbolic/facts.js';
import { isFloating, newVariable, type Scalar, type Variable } from '../../symbolic/variable.js';

/** What computing a symbol takes. */
interface Needs {
  readonly sources: ReadonlySet<Variable>;
  /** The symbols for loads among it and its operands. */
  readonly loads: ReadonlySet<Variable>;
  /** The host is sure to compute the same bits as the device. */
  readonly exact: boolean;
}

/** Built-in functions whose floating-point results IEEE 754 fixes. */
const EXACT_FUNCTIONS = /^(fabs|floor|ceil|trunc|round|rint|fmin|fmax|fmod|fma|sqrt|copysign)$/;

const NOTHING: Needs = { sources: new Set(), loads: new Set(), exact: true };

export class Symbols {
  private readonly definitions = new Map<Variable, Value>();
  private readonly needs = new Map<Variable, Needs>();
  private readonly ranges = new Map<Variable, Range | (() => Range)>();
  private readonly positions = new Map<Variable, number>();

  constructor(private readonly floats: { contracts: boolean; reassociates: boolean }) {}

  /** The position of the next symbol. */
  get now(): number {
    return this.positions.size;
  }

  /** When the symbolic run, which follows program order, reached a symbol. Inputs precede all. */
  positionOf(variable: Variable): number {
    return this.positions.get(variable) ?? -1;
  }

  /** Names a value. A load must be the whole of it. */
  define(name: string, value: Value, range?: Range): Value {
    // A narrower type would bound a subscript by 65,536 elements, which says nothing useful.
    const widens = value.type === 'short' || value.type === 'ushort';
    const symbol = this.create(name, widens ? 'int' : value.type);
    this.definitions.set(symbol, value);
    if (range) this.ranges.set(symbol, range);
    return widens ? index(symbol, value.type) : read(symbol);
  }

  /** A counter or an anchor. */
  source(name: string, type: Scalar): Variable {
    const symbol = this.create(name, type);
    this.needs.set(symbol, { ...NOTHING, sources: new Set([symbol]) });
    return symbol;
  }

  /** A value that the host cannot know, and that changes with these counters. */
  unknown(name: string, type: Scalar, counters: readonly Variable[], range?: Range): Value {
    const symbol = this.create(name, type);
    this.needs.set(symbol, { ...NOTHING, sources: new Set(counters), exact: false });
    if (range) this.ranges.set(symbol, range);
    return read(symbol);
  }

  definitionOf(symbol: Variable): Value | undefined {
    return this.definitions.get(symbol);
  }

  /** The value that a symbol stands for, or the value itself. */
  resolve(value: Value): Value {
    const symbol = value.kind === 'read' ? value.variable : asIndex(value)?.variable;
    return (symbol && this.definitions.get(symbol)) ?? value;
  }

  /** Gives a symbol a range that is worked out if it is ever needed. */
  deferRange(symbol: Variable, range: () => Range): void {
    this.ranges.set(symbol, range);
  }

  rangeOf(symbol: Variable): Range {
    const known = this.ranges.get(symbol) ?? {};
    const range = typeof known === 'function' ? known() : known;
    if (range !== known) this.ranges.set(symbol, range);
    return range;
  }

  sourcesOf(variable: Variable): ReadonlySet<Variable> {
    return this.needsOf(variable).sources;
  }

  loadsOf(variable: Variable): ReadonlySet<Variable> {
    return this.needsOf(variable).loads;
  }

  /** Whether it is the same throughout the loop, and computing it takes no load. */
  isFixed(variable: Variable): boolean {
    const { sources, loads, exact } = this.needsOf(variable);
    return exact && sources.size === 0 && loads.size === 0;
  }

  isExact(variable: Variable): boolean {
    return this.needsOf(variable).exact;
  }

  /** Whether the host rounds a value's own operations as the device does. */
  roundsAlike(value: Value): boolean {
    return !someNode(value, (node) => isFloating(node.type) && this.mayRoundOtherwise(node));
  }

  private create(name: string, type: Scalar): Variable {
    const symbol = newVariable(name, type);
    this.positions.set(symbol, this.now);
    return symbol;
  }

  private needsOf(variable: Variable): Needs {
    const known = this.needs.get(variable);
    const value = this.definitions.get(variable);
    if (known || !value) return known ?? NOTHING;
    const operands = [...variablesOf(value)].map((operand) => this.needsOf(operand));
    const loads = operands.flatMap((operand) => [...operand.loads]);
    const needs = {
      sources: new Set(operands.flatMap((operand) => [...operand.sources])),
      loads: new Set(value.kind === 'load' ? [variable, ...loads] : loads),
      exact: operands.every((operand) => operand.exact) && this.roundsAlike(value),
    };
    this.needs.set(variable, needs);
    return needs;
  }

  private mayRoundOtherwise(node: Value): boolean {
    if (node.kind === 'call') return !EXACT_FUNCTIONS.test(node.name);
    if (node.kind !== 'binary') return false;
    if (this.floats.reassociates) return true;
    const isSum = node.operator === '+' || node.operator === '-';
    const fuses = this.mayBeProduct(node.left) || this.mayBeProduct(node.right);
    return this.floats.contracts && isSum && fuses;
  }

  private mayBeProduct(operand: Value): boolean {
    const value = this.resolve(operand);
    if (value.kind === 'unary') return this.mayBeProduct(value.operand);
    if (value.kind === 'read') return this.sourcesOf(value.variable).size > 0;
    return value.kind === 'select' || (value.kind === 'binary' && value.operator === '*');
  }
}
