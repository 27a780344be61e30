// Prints IR values as the host's C.

import { isProgramData, type Memory } from '../../ir/memory.js';
import type { Call, Place, Value } from '../../ir/value.js';
import {
  operandsOfAtom,
  poly,
  type Atom,
  Polynomial,
  type Term,
} from '../../symbolic/polynomial.js';
import { bytesOf, isFloating, isInteger, limitsOf } from '../../symbolic/variable.js';
import type { IntegerScalar, Scalar, Variable } from '../../symbolic/variable.js';
import type { Integer, Promoted } from './arithmetic.js';
import { cast, conditional, infix, invoke, prefix, primary, subscript, type Code } from './code.js';
import { ExpressionPrinter, type DialectValue } from './expression.js';
import { Names } from './names.js';
import type { SharedTerms } from './shared-terms.js';
import { cTypeOf, looseTypeOf } from './text.js';

/** Besides OpenCL's: our own parameters, and what GNU dialects predefine. */
const TAKEN = ['v', 'inspector', 'features', 'site', 'linux', 'unix', 'i386', 'OMP2CL'];

const TESTS = new Set(['isnan', 'isinf', 'isfinite', 'isnormal', 'signbit']);

export class HostPrinter extends ExpressionPrinter {
  protected readonly longSuffix = 'LL';

  constructor(
    readonly names = new Names(TAKEN),
    /** In order of first use. */
    readonly named = new Map<Variable | Memory, string>(),
  ) {
    super();
  }

  typeName(type: Scalar): string {
    return cTypeOf(type);
  }

  nameOf(thing: Variable | Memory): string {
    let name = this.named.get(thing);
    if (name === undefined) this.named.set(thing, (name = this.names.fresh(thing.name)));
    return name;
  }

  variable(variable: Variable): Code {
    return primary(this.nameOf(variable));
  }

  /** The exact value, in whichever type holds it. */
  exact(value: Polynomial): Code {
    return this.integer(value);
  }

  /** The host address of an offset. */
  address(memory: Memory, offset: Polynomial): Code {
    if (!isProgramData(memory)) {
      return infix(
        cast('long long', primary(this.nameOf(memory))),
        '+',
        this.polynomial(offset, 'long'),
      );
    }
    return this.polynomial(memory.kind === 'host' ? offset.plus(memory.base) : offset, 'long');
  }

  /** An lvalue. */
  place({ memory, offset, type }: Place): Code {
    const pointer = `${looseTypeOf(type)} *`;
    if (memory.kind === 'indirect') return prefix('*', cast(pointer, this.address(memory, offset)));
    // Compilers vectorise subscripts, but not integers that become pointers.
    const base = primary(this.nameOf(memory.kind === 'host' ? memory.base : memory));
    const element = offset.dividedExactly(bytesOf(type));
    if (element) return subscript(cast(pointer, base), this.exact(element));
    return prefix('*', cast(pointer, infix(cast('char *', base), '+', this.exact(offset))));
  }

  protected extreme(kind: 'min' | 'max', left: Code, right: Code, type: Promoted): Code {
    return cast(this.typeName(type), invoke(`omp2cl_${kind}`, left, right));
  }

  protected nonFinite(value: number, type: 'float' | 'double'): Code {
    const suffix = type === 'float' ? 'f' : '';
    return primary(Number.isNaN(value) ? `__builtin_nan${suffix}("")` : `__builtin_inf${suffix}()`);
  }

  protected dialectValue(value: DialectValue): Code {
    switch (value.kind) {
      case 'load':
        return this.place(value);
      case 'call':
        return this.call(value);
      case 'reinterpret': {
        const members = `${cTypeOf(value.operand.type)} from; ${cTypeOf(value.type)} to;`;
        return primary(`((union { ${members} }){${this.value(value.operand).text}}).to`);
      }
      default:
        throw new Error(`the host has no ${value.kind}`);
    }
  }

  private call({ name, type, operands }: Call): Code {
    const codes = operands.map((operand) => this.exactly(operand));
    return this.builtin(name, type, operands[0]?.type ?? type, codes);
  }

  protected builtin(name: string, type: Scalar, operandType: Scalar, codes: readonly Code[]): Code {
    const [first = primary('0'), second = first] = codes;
    if (TESTS.has(name)) return infix(invoke(`__builtin_${name}`, first), '!=', primary('0'));
    if (isFloating(operandType)) {
      return invoke(`__builtin_${name}${operandType === 'float' ? 'f' : ''}`, ...codes);
    }
    if (name === 'min' || name === 'max')
      return cast(cTypeOf(type), invoke(`omp2cl_${name}`, first, second));
    const bits = 8 * bytesOf(operandType);
    const counted = invoke(`__builtin_${name}${bits === 64 ? 'll' : ''}`, first);
    // OpenCL defines the leading zeros of 0, and the host's built-in does not.
    return cast(
      cTypeOf(type),
      name === 'clz' ? conditional(first, counted, primary(`${bits}`)) : counted,
    );
  }
}

/**
 * Generated functions are compiled under the file's options, which may be looser than the loop's.
 * This hides each floating-point result, and each divisor, from the optimiser, which then cannot fuse,
 * reorder or use a reciprocal. No pragma would do: Clang's `-ffp-contract=fast` overrides them.
 */
export class RoundingPrinter extends HostPrinter {
  override value(value: Value): Code {
    if (value.kind !== 'binary' || !isFloating(value.type)) return super.value(value);
    const rounded = (code: Code): Code => invoke(`omp2cl_as_${value.type}`, code);
    return rounded(
      value.operator === '/'
        ? infix(this.value(value.left), '/', rounded(this.value(value.right)))
        : super.value(value),
    );
  }
}

interface Measure {
  /** A bound on the magnitude. */
  readonly size: bigint;
  readonly cannotTrap: boolean;
  /** Whether `long long` holds it and all its parts. */
  readonly isModest: boolean;
}

/**
 * For inspectors, which compute what the loop itself might never have: the ends of ranges that
 * conditions exclude, and quotients by numbers that may be zero. Whatever might overflow or trap
 * is computed in 128 bits, with a division that cannot fail.
 */
export class CarefulPrinter extends RoundingPrinter {
  /** Host addresses and counters, which are far smaller than their type allows. */
  readonly sizes = new Map<Variable, bigint>();
  /** Set by a caller that prints the definitions of shared terms. */
  shared: SharedTerms | undefined;
  /** Nested terms would otherwise be measured again at every level. */
  private measures = new WeakMap<Polynomial, Measure>();

  override exact(value: Polynomial): Code {
    return this.isModest(value) ? this.integer(value) : this.wide(value);
  }

  override polynomial(value: Polynomial, type: IntegerScalar): Code {
    return this.isModest(value)
      ? super.polynomial(value, type)
      : cast(cTypeOf(type), this.wide(value));
  }

  override comparable(left: Polynomial, right: Polynomial): readonly [Code, Code] {
    if (this.isModest(left) && this.isModest(right)) return super.comparable(left, right);
    return [this.wide(left), this.wide(right)];
  }

  /** Notes that a counter stays between two values. */
  bound(counter: Variable, from: Polynomial, to: Polynomial): void {
    const [first, second] = [this.sizeOf(from), this.sizeOf(to)];
    const size = first > second ? first : second;
    if (size >= this.sizeOf(poly(counter))) return;
    this.sizes.set(counter, size);
    this.measures = new WeakMap();
  }

  protected override atom(atom: Atom): Integer {
    if (!this.shared || !('left' in atom) || !this.measure(Polynomial.ofAtom(atom)).cannotTrap)
      return super.atom(atom);
    const typeOf = ({ type }: Integer): string => cTypeOf(type);
    return this.shared.share(atom, 'plain', () => super.atom(atom), typeOf);
  }

  private wide(value: Polynomial): Code {
    const rank = ({ key, coefficient }: Term): number => (key ? 0 : 2) + (coefficient < 0n ? 1 : 0);
    let total: Code | undefined;
    for (const { coefficient, atoms } of value.terms.toSorted((a, b) => rank(a) - rank(b))) {
      const size = coefficient < 0n ? -coefficient : coefficient;
      const factors = atoms.map((atom) => this.wideAtom(atom));
      if (size !== 1n || factors.length === 0) factors.push(this.wideLiteral(size));
      const [first = primary('1'), ...rest] = factors;
      const isWidened =
        atoms.some((atom, at) => at < 2 && 'left' in atom) || (total && rest.length === 0);
      const product = rest.reduce(
        (left, right) => infix(left, '*', right),
        isWidened ? first : cast('omp2cl_wide', first),
      );
      if (total) total = infix(total, coefficient < 0n ? '-' : '+', product);
      else total = coefficient < 0n ? prefix('-', product) : product;
    }
    return total ?? cast('omp2cl_wide', primary('0'));
  }

  private wideLiteral(size: bigint): Code {
    if (size < 2n ** 64n) return this.literal(size);
    const high = infix(
      cast('omp2cl_wide', this.wideLiteral(size >> 32n)),
      '*',
      this.literal(2n ** 32n),
    );
    return infix(high, '+', this.literal(size % 2n ** 32n));
  }

  private wideAtom(atom: Atom): Code {
    if (atom.kind === 'variable') return this.variable(atom.variable);
    if (atom.kind === 'wrap') {
      const isSafe = this.measure(atom.operand).cannotTrap;
      return isSafe
        ? this.integer(atom.operand.wrap(atom.type))
        : cast(cTypeOf(atom.type), this.wide(atom.operand));
    }
    const print = (): Code =>
      invoke(`omp2cl_${atom.kind}`, this.exact(atom.left), this.exact(atom.right));
    return this.shared?.share(atom, 'wide', print, () => 'omp2cl_wide') ?? print();
  }

  isModest(value: Polynomial): boolean {
    return this.measure(value).isModest;
  }

  private sizeOf(value: Polynomial): bigint {
    return this.measure(value).size;
  }

  private measure(value: Polynomial): Measure {
    const known = this.measures.get(value);
    if (known) return known;
    let [size, cannotTrap, hasModestParts] = [0n, true, true];
    for (const { coefficient, atoms } of value.terms) {
      let product = coefficient < 0n ? -coefficient : coefficient;
      for (const atom of atoms) {
        const operands = operandsOfAtom(atom).map((operand) => this.measure(operand));
        const divides = atom.kind === 'div' || atom.kind === 'mod';
        cannotTrap &&=
          (!divides || (atom.right.constant ?? 0n) > 0n) && operands.every((it) => it.cannotTrap);
        hasModestParts &&= atom.kind === 'wrap' || operands.every((it) => it.isModest);
        product *= this.sizeOfAtom(atom);
      }
      size += product;
    }
    const isSigned = value.variable !== undefined && value.variable.type !== 'ulong';
    const isModest = isSigned || (size < 2n ** 63n && cannotTrap && hasModestParts);
    const measure = { size, cannotTrap, isModest };
    this.measures.set(value, measure);
    return measure;
  }

  private sizeOfAtom(atom: Atom): bigint {
    const ofType = (type: Scalar): bigint => (isInteger(type) ? limitsOf(type)[1] + 1n : 1n);
    if (atom.kind === 'variable')
      return this.sizes.get(atom.variable) ?? ofType(atom.variable.type);
    if (atom.kind === 'wrap') return ofType(atom.type);
    const [left, right] = [this.sizeOf(atom.left), this.sizeOf(atom.right)];
    return left > right ? left : right;
  }
}
