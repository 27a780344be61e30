// Values and addresses in OpenCL C.

import { asIndex, binary, negate } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import { machine } from '../../ir/plan.js';
import { keyOf } from '../../ir/value-key.js';
import type { Call, Load, Place, Select, Value, WorkItem } from '../../ir/value.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, isUnsigned, type Scalar, type Variable } from '../../symbolic/variable.js';
import { cast, infix, invoke, prefix, primary, subscript, type Code } from '../c/code.js';
import { ExpressionPrinter, type DialectValue } from '../c/expression.js';
import type { Names } from '../c/names.js';
import { exactFunction, noteFloatNeeds } from './exact-floats.js';
import { queryText } from './outline.js';
import type { Program } from './program.js';
import { roundingFunction } from './rounding.js';
import { mathFunction } from './vector-math.js';
import { fetchAhead } from './vector-moves.js';
import { VectorPrinter } from './vectors.js';

/** How a kernel names a memory: a pointer or an array, or the segments of an indirect one. */
export interface View {
  readonly name: string;
  readonly element: Scalar;
  /** The same bytes may be accessed as different types, which C's aliasing rule forbids. */
  readonly isPunned: boolean;
}

export class ValuePrinter extends ExpressionPrinter {
  protected readonly longSuffix = 'L';
  readonly variableNames = new Map<Variable, string>();
  readonly views = new Map<Memory, View>();
  readonly vectors: VectorPrinter = new VectorPrinter(this);

  constructor(
    readonly program: Program,
    readonly names: Names,
    /** The parameters that stand for `get_group_id(0)` and its kin, in an outlined body. */
    private readonly queries: ReadonlyMap<string, string> = new Map(),
  ) {
    super();
  }

  typeName(type: Scalar): string {
    if (type === 'double') this.program.needsFp64 = true;
    return type;
  }

  /** The type with which a variable is declared. */
  typeOfVariable(variable: Variable): string {
    return variable.isVector ? this.vectors.typeName(variable.type) : this.typeName(variable.type);
  }

  zeroOf(): string {
    return '0';
  }

  /** The type to which a memory's pointers point. */
  storedType(type: Scalar, isPunned: boolean): string {
    return isPunned ? this.relaxedType('any', type, 'may_alias') : this.typeName(type);
  }

  variable(variable: Variable): Code {
    if (variable === machine.vectorBytes) return cast('long', primary('OMP2CL_VECTOR_BYTES'));
    const name = this.variableNames.get(variable);
    if (name === undefined) throw new Error(`a kernel uses ${variable.name} out of its scope`);
    return primary(name);
  }

  override value(value: Value): Code {
    if (value.type === 'double') this.program.needsFp64 = true;
    noteFloatNeeds(value, this.program);
    if (value.kind === 'binary') {
      const exact = exactFunction(value.operator, value.type, this.program);
      if (exact) return invoke(exact, this.value(value.left), this.value(value.right));
    }
    if (value.kind === 'convert' && value.operand.kind === 'workItem') {
      return cast(this.typeName(value.type), this.query(value.operand));
    }
    if (value.kind !== 'select') return super.value(value);
    const size = absoluteValue(value);
    if (size) return this.call(size);
    const opposite = absoluteValue({
      ...value,
      whenTrue: value.whenFalse,
      whenFalse: value.whenTrue,
    });
    return opposite ? prefix('-', this.call(opposite)) : super.value(value);
  }

  override assigned(value: Value): Code {
    const source = value.kind === 'convert' ? value.operand : value;
    return source.kind === 'workItem' ? this.query(source) : super.assigned(value);
  }

  /** The place as an lvalue. */
  element(place: Place): Code {
    const indexed = this.indexed(place);
    return indexed
      ? subscript(indexed.array, this.integer(indexed.index))
      : prefix('*', this.bytePointer(place));
  }

  /** A pointer to the place, in its memory's address space. */
  pointer(place: Place): Code {
    const indexed = this.indexed(place);
    if (!indexed) return this.bytePointer(place);
    const { array, index } = indexed;
    return index.isZero ? array : prefix('&', subscript(array, this.integer(index)));
  }

  protected extreme(kind: 'min' | 'max', left: Code, right: Code): Code {
    return invoke(kind, left, right);
  }

  protected nonFinite(value: number, type: 'float' | 'double'): Code {
    const code = primary(Number.isNaN(value) ? 'NAN' : 'INFINITY');
    return type === 'float' ? code : cast(this.typeName(type), code);
  }

  protected dialectValue(value: DialectValue): Code {
    switch (value.kind) {
      case 'load':
        return value.isVector ? this.vectors.load(value) : this.load(value);
      case 'vector':
        return this.vectors.operation(value);
      case 'call':
        return this.call(value);
      case 'workItem':
        return cast('long', this.query(value));
      case 'reinterpret':
        return invoke(`as_${this.typeName(value.type)}`, this.exactly(value.operand));
      default:
        throw new Error(`no OpenCL C for a ${value.kind} value`);
    }
  }

  private load(load: Load): Code {
    const element = this.element(load);
    if (!load.bytesAhead) return element;
    const fetch = `${fetchAhead(this.program)}(${this.pointer(load).text}, ${load.bytesAhead})`;
    return primary(`(${fetch}, ${element.text})`);
  }

  private query(value: WorkItem): Code {
    const text = queryText(value);
    return primary(this.queries.get(text) ?? text);
  }

  private call({ name, type, operands }: Call): Code {
    const { program, vectors } = this;
    const codes = operands.map((operand) => this.exactly(operand));
    // Iterations outside the vectors get the same results, and nothing more to compile.
    const wide = program.variant.laneBytes && mathFunction(name, type, vectors, program);
    if (wide) {
      const spread = codes.map(({ text }) => cast(vectors.typeName(type), primary(`(${text})`)));
      return primary(`${invoke(wide, ...spread).text}.s0`);
    }
    const own =
      exactFunction(name, type, program) ?? roundingFunction(name, type, 'scalar', program);
    const code = invoke(own ?? name, ...codes);
    // OpenCL's `abs` gives an unsigned result.
    return name === 'abs' && !isUnsigned(type) ? cast(type, code) : code;
  }

  /** The place as an array and a subscript, if its offset is a whole number of elements. */
  private indexed(place: Place): { array: Code; index: Polynomial } | undefined {
    const { memory, offset, type } = place;
    const index = memory.kind === 'indirect' ? undefined : offset.dividedExactly(bytesOf(type));
    if (!index) return undefined;
    const view = this.viewOf(memory);
    const array = primary(view.name);
    if (view.element === type) return { array, index };
    return { array: cast(pointerType(memory, this.storedType(type, view.isPunned)), array), index };
  }

  private bytePointer({ memory, offset, type }: Place): Code {
    const view = this.viewOf(memory);
    const address =
      memory.kind === 'indirect'
        ? invoke('locate', primary(`&${view.name}`), this.integer(offset))
        : infix(cast(pointerType(memory, 'char'), primary(view.name)), '+', this.integer(offset));
    const pointee = isMisaligned(offset, bytesOf(type))
      ? this.relaxedType('unaligned', type, 'may_alias, aligned(1)')
      : this.storedType(type, view.isPunned);
    return cast(pointerType(memory, pointee), address);
  }

  private relaxedType(kind: string, type: Scalar, attributes: string): string {
    const name = `${kind}_${type}`;
    const definition = `typedef ${this.typeName(type)} __attribute__((${attributes})) ${name};`;
    return this.program.define(name, [definition]);
  }

  private viewOf(memory: Memory): View {
    const view = this.views.get(memory);
    if (!view) throw new Error(`a kernel uses ${memory.name} without declaring it`);
    return view;
  }
}

export function addressSpace({ kind }: Memory): 'global' | 'local' | 'private' {
  return kind === 'local' || kind === 'private' ? kind : 'global';
}

export function pointerType(memory: Memory, pointee: string): string {
  return `${addressSpace(memory)} ${pointee} *`;
}

/** `x < 0 ? -x : x` or `a > b ? a - b : b - a` as a call, for signed integers. */
function absoluteValue({ type, condition, whenTrue, whenFalse }: Select): Call | undefined {
  if (condition.kind !== 'comparison' || !/[<>]/.test(condition.operator)) return undefined;
  const { left, right, operator } = condition;
  if ((type !== 'int' && type !== 'long') || left.type !== type) return undefined;
  const [ifGreater, ifLess] = operator.startsWith('<')
    ? [whenFalse, whenTrue]
    : [whenTrue, whenFalse];
  const isAbsolute = isDifference(ifGreater, left, right) && isDifference(ifLess, right, left);
  return isAbsolute ? { kind: 'call', type, name: 'abs', operands: [ifGreater] } : undefined;
}

function isDifference(value: Value, left: Value, right: Value): boolean {
  const [exact, first, second] = [value, left, right].map(asIndex);
  if (exact && first && second) return exact.equals(first.minus(second));
  if (second?.isZero) return keyOf(value) === keyOf(left);
  return keyOf(value) === keyOf(first?.isZero ? negate(right) : binary('-', left, right));
}

/** As in a packed struct. A term that is a bare variable is a pointer, which C keeps aligned. */
function isMisaligned(offset: Polynomial, bytes: number): boolean {
  return offset.terms.some(({ coefficient, atoms }) => {
    const isPointer = atoms.length > 0 && (coefficient === 1n || coefficient === -1n);
    return !isPointer && coefficient % BigInt(bytes) !== 0n;
  });
}
