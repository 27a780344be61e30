// Values of a native kernel: scalars as the host prints them, and vectors as GNU C.

import { isProgramData, type Memory } from '../../ir/memory.js';
import type { Load, Place, Value, VectorOperation } from '../../ir/value.js';
import { isInteger, type Variable } from '../../symbolic/variable.js';
import type { Promoted } from '../c/arithmetic.js';
import { infix, invoke, prefix, primary, type Code } from '../c/code.js';
import type { DialectValue } from '../c/expression.js';
import type { KernelValues } from '../c/kernel-body.js';
import { HostPrinter } from '../c/host-values.js';
import { converted, reinterpreted } from './conversions.js';
import { divided } from './division.js';
import { dotProducts } from './dot-products.js';
import { broadcast, extracted, insertion, ramp, reversed } from './lanes.js';
import { compared, isRelation, selected, tested } from './masks.js';
import { called } from './math.js';
import { gatheredFrom, loaded, scatteredTo, stored, type Spread } from './memory.js';
import type { Registers } from './registers.js';
import { transposition } from './transposition.js';

const OPERATOR_NAMES = {
  '+': 'add',
  '-': 'subtract',
  '*': 'multiply',
  '/': 'divide',
  '%': 'remainder',
  '&': 'and',
  '|': 'or',
  '^': 'xor',
  '<<': 'shift_left',
  '>>': 'shift_right',
} as const;

export class NativeValues extends HostPrinter implements KernelValues {
  readonly variableNames = new Map<Variable, string>();

  constructor(
    private readonly registers: Registers,
    private readonly lanes: number,
    /** The compiler may then multiply by a reciprocal where a kernel divides doubles. */
    private readonly reassociates: boolean,
  ) {
    super();
  }

  override nameOf(thing: Variable | Memory): string {
    const name = 'id' in thing ? this.variableNames.get(thing) : super.nameOf(thing);
    if (name === undefined) throw new Error(`a kernel uses ${thing.name} out of its scope`);
    return name;
  }

  typeOfVariable({ type, isVector }: Variable): string {
    return isVector ? this.registers.type(type, this.lanes) : this.typeName(type);
  }

  zeroOf({ isVector }: Variable): string {
    return isVector ? '{0}' : '0';
  }

  pointerTo(place: Place): Code {
    return prefix('&', this.place(place));
  }

  /** The statement that stores a vector. */
  store(target: Place, value: Value): string {
    const { registers, lanes } = this;
    const address = this.pointerTo(target);
    if (value.kind === 'vector' && value.operation === 'transpose') {
      const source = sourceOf(value);
      const [rows, columns] = value.operands
        .slice(1)
        .map((each) => (each.kind === 'constant' ? Number(each.value) : undefined));
      const matrix = { type: target.type, rows, columns, isStream: isProgramData(source.memory) };
      const name = transposition(registers, matrix, lanes);
      return `${invoke(name, address, this.pointerTo(source), ...this.all(value.operands.slice(1))).text};`;
    }
    if (value.kind === 'vector' && value.operation === 'scatter') {
      const operands = this.all(value.operands.toSpliced(2, 1));
      return `${scatteredTo(registers, spreadOf(value), lanes, [address, ...operands]).text};`;
    }
    const isMasked = value.kind === 'vector' && value.operation === 'storeSome';
    const [vector = address, mask] = this.all(isMasked ? value.operands : [value]);
    return `${stored(registers, target.type, lanes, address, vector, mask).text};`;
  }

  insertion({ type, operands }: VectorOperation): string {
    const texts = this.all(operands).map(({ text }) => text);
    return insertion(this.registers, type, this.lanes, texts);
  }

  protected override extreme(kind: 'min' | 'max', left: Code, right: Code, type: Promoted): Code {
    return invoke(`omp2cl_${kind}_${type}`, left, right);
  }

  protected override dialectValue(value: DialectValue): Code {
    if (value.kind === 'vector') return this.vectorOperation(value);
    if (value.kind === 'workItem') return primary(value.query === 'local_id' ? '0' : value.query);
    if (value.kind !== 'load') return super.dialectValue(value);
    if (value.isVector)
      return loaded(this.registers, value.type, this.lanes, this.pointerTo(value));
    if (!value.bytesAhead) return this.place(value);
    return primary(
      `(OMP2CL_FETCH(${this.pointerTo(value).text}, ${value.bytesAhead}), ${this.place(value).text})`,
    );
  }

  private all(values: readonly Value[]): Code[] {
    return values.map((each) => this.value(each));
  }

  private vectorOperation(node: VectorOperation): Code {
    const { registers, lanes } = this;
    const { operation, type } = node;
    const types = node.operands.map((each) => each.type);
    const [source = type] = types;
    if (operation === 'loadSome' || operation === 'gather') {
      const address = this.pointerTo(sourceOf(node));
      const rest = this.all(node.operands.slice(1));
      if (operation === 'loadSome') return loaded(registers, type, lanes, address, rest[0]);
      return gatheredFrom(registers, spreadOf(node), lanes, [address, ...rest.toSpliced(1, 1)]);
    }
    if (operation === 'dot') {
      const given = node.operands.map((each, at) =>
        at < 2 && each.kind === 'load' ? this.pointerTo(each) : this.value(each),
      );
      return invoke(dotProducts(registers, types, lanes), ...given);
    }
    const operands = this.all(node.operands);
    const [first = primary('0'), second = first] = operands;
    if (typeof operation === 'object') {
      const { call: name } = operation;
      const scalar = (codes: readonly Code[]): Code => this.builtin(name, type, source, codes);
      return called(registers, { name, result: type, operands: types }, lanes, operands, scalar);
    }
    if (isRelation(operation)) {
      const numbers = (each: Code): Code =>
        source === 'bool' ? converted(registers, source, 'int', lanes, each) : each;
      return compared(
        registers,
        operation,
        source === 'bool' ? 'int' : source,
        lanes,
        operands.map(numbers),
      );
    }
    const inPlace = (name: string, code: (a: Code, b: Code) => Code): Code =>
      registers.operator(
        { name, result: type, operands: types },
        lanes,
        operands,
        ([a = first, b = a]) => code(a, b),
      );
    switch (operation) {
      case 'negate':
        return inPlace(operation, (a) => prefix('-', a));
      case 'complement':
        return inPlace(operation, (a) => prefix('~', a));
      case 'select':
        return selected(registers, type, lanes, operands);
      case 'convert':
        return converted(registers, source, type, lanes, first);
      case 'reinterpret':
        return reinterpreted(registers, source, type, lanes, first);
      case 'broadcast':
        return broadcast(registers, type, lanes, first);
      case 'ramp':
        return ramp(registers, type, lanes);
      case 'reverse':
        return reversed(registers, type, lanes, first);
      case 'any':
      case 'all':
        return tested(registers, operation, lanes, first);
      case 'extract':
        return extracted(registers, type, lanes, first, second);
      case 'insert':
      case 'scatter':
      case 'storeSome':
      case 'transpose':
        throw new Error(`a whole statement's ${operation} stands inside a value`);
      default:
        if (
          (operation === '/' || operation === '%') &&
          isInteger(type) &&
          !isConstant(node.operands[1]) &&
          !this.reassociates
        )
          return divided(registers, operation, type, lanes, operands);
        return inPlace(OPERATOR_NAMES[operation], (a, b) => infix(a, operation, b));
    }
  }
}

function spreadOf({ type, operands: [, positions, scale] }: VectorOperation): Spread {
  if (!positions || scale?.kind !== 'constant') throw new Error('lanes lack their positions');
  return { type, index: positions.type, scale: Number(scale.value) };
}

function isConstant(vector: Value | undefined): boolean {
  return (
    vector?.kind === 'vector' &&
    vector.operation === 'broadcast' &&
    vector.operands[0]?.kind === 'constant'
  );
}

function sourceOf({ operands: [source], operation }: VectorOperation): Load {
  if (source?.kind !== 'load') throw new Error(`${JSON.stringify(operation)} lacks its load`);
  return source;
}
