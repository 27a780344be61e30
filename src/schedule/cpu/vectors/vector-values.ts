// The vector form of values, loads and stores. Lanes that are masked off compute what they like, but
// divide only by 1, and never touch an address that they have not touched already.

import { dividesUnsafely, samePlace } from '../../../analysis/speculation.js';
import { assign, constant, convert, index, load, read, store, when } from '../../../ir/build.js';
import type { Statement, Store } from '../../../ir/statement.js';
import { operandsOf } from '../../../ir/traverse.js';
import type { BinaryOperator, Load, Place, Value } from '../../../ir/value.js';
import { poly, Polynomial, type Atom } from '../../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar, type Variable } from '../../../symbolic/variable.js';
import type { Gang, Mask } from './gang.js';
import { blend, broadcast, lanes, vector } from './lanes.js';

const UNARY = { '-': 'negate', '~': 'complement', '!': 'complement' } as const;

interface Whole {
  readonly load: Value;
  readonly store: (value: Value) => Statement;
  readonly loadSome?: (mask: Variable) => Value;
  readonly storeSome?: (value: Value, mask: Variable) => Statement;
}

/** Builds vector values at one point of the program, after the statements that they need. */
export class VectorValues {
  /**
   * `touched` holds places that every lane has accessed on the way here. `isSteady` says of a
   * variable that it keeps its value while it is in scope.
   */
  constructor(
    private readonly gang: Gang,
    private readonly mask: Mask,
    private readonly out: Statement[],
    private readonly touched: Place[],
    private readonly isSteady: (variable: Variable) => boolean,
  ) {}

  of(value: Value): Value {
    if (!this.gang.divergence.varies(value)) return broadcast(value);
    if (value.kind === 'load') return this.load(value);
    const { type } = value;
    const operands = operandsOf(value).map((each) => this.of(each));
    switch (value.kind) {
      case 'read':
        return this.variable(value.variable);
      case 'index':
        return this.polynomial(value.index, type);
      case 'unary':
        return vector(UNARY[value.operator], type, ...operands);
      case 'binary':
        if (!dividesUnsafely(value)) return vector(value.operator, type, ...operands);
        return this.division(value.operator, type, operands);
      case 'comparison':
        return vector(value.operator, type, ...operands);
      case 'logical':
        return vector(value.operator === '&&' ? '&' : '|', type, ...operands);
      case 'select':
      case 'convert':
      case 'reinterpret':
        return vector(value.kind, type, ...operands);
      case 'call':
        return vector({ call: value.name }, type, ...operands);
      default:
        throw new Error(`a ${value.kind} cannot vary between lanes`);
    }
  }

  store(statement: Store): void {
    const { gang, mask, out } = this;
    const whole = this.whole(statement);
    const value = this.of(statement.value);
    const [start, ...spread] = (!whole && mask && this.scattered(statement)) || [];
    this.touch(statement);
    if (whole && !mask) {
      out.push(whole.store(value));
    } else if (whole && mask && gang.interleaves(statement.memory)) {
      out.push(whole.store(blend(read(mask), value, whole.load)));
    } else if (whole?.storeSome && mask) {
      out.push(whole.storeSome(value, mask));
    } else if (start && mask) {
      const scatter = vector('scatter', statement.type, value, ...spread, read(mask));
      out.push({ ...store(start, scatter), isVector: true });
    } else {
      const stored = this.temporary('stored', statement.type);
      const scattered = gang.laneByLane(store(statement, read(stored)), mask);
      const held = gang.vectorOf(stored);
      out.push(assign(held, value));
      if (!whole || !mask) out.push(scattered);
      else out.push(...when(allOf(mask), [whole.store(read(held))], [scattered]));
    }
  }

  private load(place: Load): Value {
    const { gang, mask } = this;
    const whole = this.whole(place);
    const isSafe =
      !mask ||
      (whole && gang.interleaves(place.memory)) ||
      this.touched.some((each) => samePlace(each, place));
    this.touch(place);
    if (whole && isSafe) return whole.load;
    if (whole?.loadSome && mask) return whole.loadSome(mask);
    const [start, ...spread] = (!whole && this.scattered(place)) || [];
    if (start) {
      const wanted = mask && !isSafe ? [read(mask)] : [];
      return vector('gather', place.type, { ...load(start), isVector: true }, ...spread, ...wanted);
    }
    const loaded = this.temporary(`${place.memory.name}_lanes`, place.type);
    const held = gang.vectorOf(loaded);
    const gathered = [
      assign(held, broadcast(constant(place.type, 0))),
      gang.laneByLane(assign(loaded, place), isSafe ? undefined : mask),
    ];
    this.out.push(
      ...(whole && mask ? when(allOf(mask), [assign(held, whole.load)], gathered) : gathered),
    );
    return read(held);
  }

  /** Access to a place as one vector, if the lanes are neighbours in memory. */
  private whole(place: Place): Whole | undefined {
    const stride = this.gang.strideOf(place);
    const size = bytesOf(place.type);
    if (!stride?.equals(size) && !stride?.equals(-size)) return undefined;
    const isForward = stride.equals(size);
    const lowest = this.gang.inLane(place, isForward ? 0 : poly(lanes).minus(1));
    const ordered = (value: Value): Value =>
      isForward ? value : vector('reverse', value.type, value);
    const all = { ...load(lowest), isVector: true };
    const stored = (value: Value): Statement => ({ ...store(lowest, value), isVector: true });
    const whole = { load: ordered(all), store: (value: Value) => stored(ordered(value)) };
    // An address that no lane touches may lie in no segment of an indirect memory.
    if (place.memory.kind === 'indirect') return whole;
    return {
      ...whole,
      loadSome: (mask) => ordered(vector('loadSome', place.type, all, ordered(read(mask)))),
      storeSome: (value, mask) =>
        stored(vector('storeSome', place.type, ordered(value), ordered(read(mask)))),
    };
  }

  private touch(place: Place): void {
    if (!this.mask && [...place.offset.variables].every(this.isSteady)) this.touched.push(place);
  }

  private temporary(name: string, type: Scalar): Variable {
    const made = newVariable(name, type);
    this.gang.divergence.varying.add(made);
    return made;
  }

  /** A place that is scattered over the lanes: where they start from, their positions, and the scale of those. */
  private scattered(place: Place): readonly [Place, Value, Value] | undefined {
    if (place.memory.kind === 'indirect' || this.gang.isWidened(place.memory)) return undefined;
    const fixed = this.uniformPart(place.offset);
    const moving = place.offset.minus(fixed);
    const scale = [8, 4, 2].find((each) => moving.dividedExactly(each)) ?? 1;
    const position = moving.dividedExactly(scale) ?? moving;
    const positions = this.polynomial(position, isPlainlyInt(position) ? 'int' : 'long');
    return [{ ...place, offset: fixed }, positions, constant('int', scale)];
  }

  private division(operator: BinaryOperator, type: Scalar, [left, right]: readonly Value[]): Value {
    if (!left || !right) throw new Error('a division lacks an operand');
    const divisor = this.mask ? blend(read(this.mask), right, broadcast(constant(type, 1))) : right;
    return vector(operator, type, left, divisor);
  }

  /** The terms that are the same in all lanes. */
  private uniformPart({ terms }: Polynomial): Polynomial {
    const { divergence } = this.gang;
    return Polynomial.of(terms.filter((term) => !divergence.indexVaries(Polynomial.of([term]))));
  }

  private variable(variable: Variable): Value {
    const { gang } = this;
    if (variable !== gang.counter) return read(gang.vectorOf(variable));
    const type = bytesOf(variable.type) < 4 ? 'int' : variable.type;
    const start = broadcast(convert(type, read(gang.first)));
    return converted(variable.type, vector('+', type, start, vector('ramp', type)));
  }

  /** Sums and products wrap, so any type that holds the result will do for them. */
  private polynomial(value: Polynomial, result: Scalar): Value {
    const { divergence } = this.gang;
    const type = bytesOf(result) < 4 ? 'int' : result;
    const uniform = (part: Polynomial): Value => broadcast(convert(type, index(part)));
    const varies = (atom: Atom): boolean => divergence.indexVaries(Polynomial.ofAtom(atom));
    const fixed = this.uniformPart(value);
    const terms = value.minus(fixed).terms.map(({ coefficient, atoms }) => {
      const scale = atoms
        .filter((atom) => !varies(atom))
        .reduce((product, atom) => product.times(Polynomial.ofAtom(atom)), poly(coefficient));
      const factors = atoms.filter(varies).map((atom) => converted(type, this.atom(atom)));
      return folded('*', scale.equals(1) ? factors : [...factors, uniform(scale)]);
    });
    const isBare = fixed.isZero && terms.length > 0;
    return converted(result, folded('+', isBare ? terms : [...terms, uniform(fixed)]));
  }

  private atom(atom: Atom): Value {
    if (atom.kind === 'variable') return this.variable(atom.variable);
    if (atom.kind === 'wrap') return this.polynomial(atom.operand, atom.type);
    const operands = [atom.left, atom.right];
    const type = operands.every(isPlainlyInt) ? 'int' : 'long';
    const operation = ({ div: '/', mod: '%', min: { call: 'min' }, max: { call: 'max' } } as const)[
      atom.kind
    ];
    const vectors = operands.map((each) => this.polynomial(each, type));
    const mayTrap = typeof operation === 'string' && (atom.right.constant ?? 0n) <= 0n;
    return mayTrap ? this.division(operation, type, vectors) : vector(operation, type, ...vectors);
  }
}

function allOf(mask: Variable): Value {
  return vector('all', 'bool', read(mask));
}

function converted(type: Scalar, value: Value): Value {
  return value.type === type ? value : vector('convert', type, value);
}

function folded(operator: '+' | '*', operands: readonly Value[]): Value {
  return operands.reduce((left, right) => vector(operator, left.type, left, right));
}

function isPlainlyInt({ constant: value, variable }: Polynomial): boolean {
  return value === undefined ? variable?.type === 'int' : BigInt.asIntN(32, value) === value;
}
