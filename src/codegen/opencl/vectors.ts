// Vectors in OpenCL C. Their width is settled when the program is built, so types and built-ins are
// spelled as the specification spells them: `doublen` is a macro for `double8` or its like.

import type { Place, Value, VectorOperation } from '../../ir/value.js';
import { bytesOf, integerScalar, isUnsigned, type Scalar } from '../../symbolic/variable.js';
import { cast, infix, invoke, prefix, primary, subscript, type Code } from '../c/code.js';
import { mathFunction } from './vector-math.js';
import { VectorMoves } from './vector-moves.js';
import { roundingFunction } from './rounding.js';
import { addressSpace, type ValuePrinter } from './values.js';

const RELATIONS: readonly unknown[] = ['<', '<=', '>', '>=', '==', '!='];
const DIGITS = '0123456789abcdef';

export class VectorPrinter {
  /** Set for a kernel whose vectors are as wide on every device. */
  fixedLanes: number | undefined;

  constructor(private readonly scalars: ValuePrinter) {}

  /** A mask is a vector of signed integers that are 0 or -1. */
  typeName(type: Scalar): string {
    return this.widened(this.scalars.typeName(type === 'bool' ? this.maskLane : type));
  }

  /** Without it, Clang splits 512-bit vectors in two for some processors that have them. */
  kernelAttribute(): string {
    return this.scalars.program.define('FULL_VECTORS', [
      '#if __clang_major__ >= 7',
      '#define FULL_VECTORS __attribute__((min_vector_width(512)))',
      '#else',
      '#define FULL_VECTORS',
      '#endif',
    ]);
  }

  load(place: Place): Code {
    if (!this.fixedLanes) return this.inPlace(place);
    return invoke(this.widened('vload'), primary('0'), this.scalars.pointer(place));
  }

  store(place: Place, value: Value): string {
    if (
      value.kind === 'vector' &&
      (['transpose', 'storeSome', 'scatter'] as unknown[]).includes(value.operation)
    ) {
      return `${this.move(place, value).text};`;
    }
    const code = this.scalars.value(value);
    if (!this.fixedLanes) return `${this.inPlace(place).text} = ${code.text};`;
    return `${invoke(this.widened('vstore'), code, primary('0'), this.scalars.pointer(place)).text};`;
  }

  /** The statement that an `insert` stands for. */
  insertion(node: VectorOperation): string {
    const scalar = this.operand(node, 2);
    const lane = subscript(this.operand(node, 0), this.operand(node, 1));
    return `${lane.text} = ${(node.type === 'bool' ? prefix('-', cast('bool', scalar)) : scalar).text};`;
  }

  operation(node: VectorOperation): Code {
    const { operation, type, operands } = node;
    const at = (position: number): Code => this.operand(node, position);
    const source = operands[0]?.type ?? type;
    if (typeof operation === 'object') {
      const { program } = this.scalars;
      const name =
        roundingFunction(operation.call, type, 'vector', program) ??
        mathFunction(operation.call, type, this, program) ??
        operation.call;
      const code = invoke(name, ...operands.map((_, position) => at(position)));
      if (type === 'bool') return this.resized(code, source, 'bool');
      // OpenCL's `abs` gives an unsigned result.
      return operation.call === 'abs' && !isUnsigned(type) ? this.reinterpreted(type, code) : code;
    }
    switch (operation) {
      case 'negate':
        return prefix('-', at(0));
      case 'complement':
        return prefix('~', at(0));
      case 'select':
        return invoke('select', at(2), at(1), this.resized(at(0), 'bool', type));
      case 'convert':
        return this.converted(type, source === 'bool' ? prefix('-', at(0)) : at(0));
      case 'reinterpret':
        return this.reinterpreted(type, at(0));
      case 'broadcast': {
        const scalar = type === 'bool' ? prefix('-', cast(this.maskLane, at(0))) : at(0);
        return cast(this.typeName(type), primary(`(${scalar.text})`));
      }
      case 'ramp': {
        const numbers = (count: number): string =>
          `(int${count})(${[...Array(count).keys()].join(', ')})`;
        const ramp = primary(this.perWidth('LANE_NUMBERS', (count) => `(${numbers(count)})`));
        return type === 'int' ? ramp : this.converted(type, ramp);
      }
      case 'loadSome':
        return invoke(
          this.moves.maskedLoad(sourceOf(node)),
          this.scalars.pointer(sourceOf(node)),
          at(1),
        );
      case 'reverse': {
        const backwards = (count: number): string => [...DIGITS.slice(0, count)].reverse().join('');
        return invoke(
          this.perWidth('REVERSE_LANES', (count) => `(v).s${backwards(count)}`, '(v)'),
          at(0),
        );
      }
      case 'any':
      case 'all':
        return invoke(this.laneTest(operation), at(0));
      case 'extract':
        return this.fixedLanes ? primary(`${at(0).text}.s${at(1).text}`) : subscript(at(0), at(1));
      case 'gather': {
        const [source, [, positions, , mask]] = [sourceOf(node), operands];
        const name = this.moves.gather(source, positions?.type ?? 'long');
        const wanted = mask ? at(3) : cast(this.typeName('bool'), primary('-1'));
        return invoke(name, this.scalars.pointer(source), at(1), at(2), wanted);
      }
      case 'dot': {
        const rows = operands.flatMap((each, position) =>
          position < 2 && each.kind === 'load' ? each : [],
        );
        const starts = rows.map((each) => this.scalars.pointer(each));
        return invoke(this.moves.dotProducts(rows), ...starts, at(2), at(3), at(4));
      }
      case 'insert':
      case 'scatter':
      case 'storeSome':
      case 'transpose':
        throw new Error(`a whole statement's ${operation} stands inside a value`);
      default: {
        const code = infix(at(0), operation, this.rightOperand(node));
        return RELATIONS.includes(operation) ? this.resized(code, source, 'bool') : code;
      }
    }
  }

  /** PoCL's `any` and `all` branch on each lane. Clang's reductions become one test of the mask. */
  laneTest(test: 'any' | 'all'): string {
    const [name, reduction] = test === 'any' ? ['ANY_LANE', 'or'] : ['ALL_LANES', 'and'];
    return this.scalars.program.define(name, [
      '#if (defined __x86_64__ || defined __aarch64__) && __clang_major__ >= 15',
      `#define ${name}(mask) (__builtin_reduce_${reduction}((mask) < 0) != 0)`,
      '#else',
      `#define ${name} ${test}`,
      '#endif',
    ]);
  }

  /** The number of lanes, as a constant expression. */
  count(): string {
    return this.perWidth('LANE_COUNT', String);
  }

  private move(target: Place, node: VectorOperation): Code {
    const { scalars, moves } = this;
    const rest = node.operands.slice(1).map((each) => scalars.value(each));
    if (node.operation !== 'transpose') {
      const index = node.operands[1]?.type ?? 'long';
      return invoke(
        node.operation === 'scatter' ? moves.scatter(target, index) : moves.maskedStore(target),
        scalars.pointer(target),
        this.operand(node, 0),
        ...rest,
      );
    }
    const source = sourceOf(node);
    const ends = [target, source].map((each) => scalars.pointer(each));
    return invoke(moves.transposition(target, source), ...ends, ...rest);
  }

  private get moves(): VectorMoves {
    return new VectorMoves(this, this.scalars.program);
  }

  private get laneBytes(): number {
    const { laneBytes } = this.scalars.program.variant;
    if (!laneBytes) throw new Error('a variant with vectors does not say how wide they are');
    return laneBytes;
  }

  get maskLane(): Scalar {
    return this.laneBytes === 8 ? 'long' : 'int';
  }

  private operand({ operands, operation }: VectorOperation, position: number): Code {
    const operand = operands[position];
    if (!operand) throw new Error(`${JSON.stringify(operation)} lacks an operand`);
    return this.scalars.value(operand);
  }

  /** Beside a vector, OpenCL widens a scalar of the lanes' type by itself. */
  private rightOperand(node: VectorOperation): Code {
    const [, right] = node.operands;
    const [scalar] =
      right?.kind === 'vector' && right.operation === 'broadcast' ? right.operands : [];
    const isImplicit = scalar && bytesOf(scalar.type) >= 4;
    return isImplicit ? this.scalars.value(scalar) : this.operand(node, 1);
  }

  /** Turns a mask with lanes as wide as `from` into one with lanes as wide as `to`. */
  private resized(mask: Code, from: Scalar, to: Scalar): Code {
    const [before, after] = [from, to].map((type) =>
      type === 'bool' ? this.maskLane : integerScalar(bytesOf(type), true),
    );
    return before === after || !after ? mask : this.converted(after, mask);
  }

  private converted(type: Scalar, code: Code): Code {
    return invoke(this.widened(`convert_${this.scalars.typeName(type)}`), code);
  }

  private reinterpreted(type: Scalar, code: Code): Code {
    return invoke(this.widened(`as_${this.scalars.typeName(type)}`), code);
  }

  /**
   * A pointer to a vector at any element. PoCL's `vstore` goes in pieces, and a compiler keeps a
   * private array in registers only if it sees whole vectors go in and out.
   */
  pointerType(space: string, type: Scalar): string {
    const name = `unaligned_${type}n`;
    const attributes = `__attribute__((may_alias, aligned(${bytesOf(type)})))`;
    this.scalars.program.define(name, [`typedef ${this.typeName(type)} ${attributes} ${name};`]);
    return `${space === 'private' ? '' : `${space} `}${name} *`;
  }

  private inPlace(place: Place): Code {
    const type = this.pointerType(addressSpace(place.memory), place.type);
    return prefix('*', cast(type, this.scalars.pointer(place)));
  }

  /** The name of a type or a built-in at the width of the variant's vectors. */
  widened(stem: string): string {
    if (this.fixedLanes) return `${stem}${this.fixedLanes}`;
    const paste = this.perWidth('WITH_LANES', (count) => `stem##${count}`, '(stem)');
    return this.scalars.program.define(`${stem}n`, [`#define ${stem}n ${paste}(${stem})`]);
  }

  /** Defines a macro for each number of lanes that a device may ask for. */
  private perWidth(name: string, text: (count: number) => string, parameters = ''): string {
    const counts = [16, 8, 4, 2].filter((count) => count * this.laneBytes <= 64);
    const lines = counts.flatMap((count, at) => [
      count === 2
        ? '#else'
        : `#${at === 0 ? 'if' : 'elif'} OMP2CL_VECTOR_BYTES >= ${count * this.laneBytes}`,
      `#define ${name}${parameters} ${text(count)}`,
    ]);
    return this.scalars.program.define(name, [...lines, '#endif']);
  }
}

function sourceOf({ operands: [source], operation }: VectorOperation): Place {
  if (source?.kind !== 'load') throw new Error(`${JSON.stringify(operation)} lacks its load`);
  return source;
}
