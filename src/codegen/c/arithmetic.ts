// Prints polynomials as C, factored, with each operation in the narrowest type that holds it:
//   i*m*n + j*n + k   becomes   ((long)i * m + j) * n + k
// Values are taken to fit 64 bits, as they did in the user's program.

import { Facts } from '../../symbolic/facts.js';
import { Polynomial, type Atom, type Term } from '../../symbolic/polynomial.js';
import {
  bytesOf,
  isInteger,
  isUnsigned,
  limitsOf,
  wrapTo,
  type IntegerScalar,
  type Scalar,
  type Variable,
} from '../../symbolic/variable.js';
import { cast, infix, prefix, primary, type Code } from './code.js';
import { combine, fits, within, type Interval } from './interval.js';

/** The types in which C computes. */
export type Promoted = 'int' | 'uint' | 'long' | 'ulong';

/** Code with the type that C gives it, and bounds on its exact value. */
export interface Integer extends Code {
  readonly type: Promoted;
  readonly interval: Interval;
  readonly literal?: bigint | undefined;
  /** It is a `char` or a `short` until an operator promotes it, which an overloaded call does not. */
  readonly isNarrow?: boolean;
}

/** Spreading `code` instead costs a tenth of the time of a whole translation. */
function typed(code: Code, type: Promoted, interval: Interval, literal?: bigint): Integer {
  return { text: code.text, precedence: code.precedence, type, interval, literal };
}

function declared(code: Code, type: IntegerScalar, interval: Interval): Integer {
  const integer = typed(code, promoted(type), interval);
  return bytesOf(type) < 4 ? { ...integer, isNarrow: true } : integer;
}

export abstract class ArithmeticPrinter {
  /** What is known where the code stands. It is seldom asked for, so it is found lazily. */
  facts = (): Facts => Facts.none;
  readonly intervals = new Map<Variable, Interval>();

  /** The suffix of a 64-bit literal. */
  protected abstract readonly longSuffix: string;
  abstract typeName(type: Scalar): string;
  /** Code that has the variable's own type. */
  abstract variable(variable: Variable): Code;
  /** Both operands have this type. */
  protected abstract extreme(kind: 'min' | 'max', left: Code, right: Code, type: Promoted): Code;

  /** The value in `type`, which must hold it. */
  polynomial(value: Polynomial, type: IntegerScalar): Code {
    if (bytesOf(type) < 4) return cast(this.typeName(type), this.integer(value));
    return this.converted(this.integer(value), promoted(type));
  }

  /** The value in whichever type suits it: for subscripts, and where C converts anyway. */
  integer(value: Polynomial): Integer {
    return this.sum(value.terms, undefined);
  }

  /** Two values in types that C compares exactly. */
  comparable(left: Polynomial, right: Polynomial): readonly [Code, Code] {
    const [first, second] = [this.integer(left), this.integer(right)];
    const type = this.commonType([left, first], [right, second]);
    return this.balanced(first, second, type);
  }

  /** Bounds on a value whose variables need not have names yet. */
  intervalOf({ terms }: Polynomial): Interval {
    const ofAtom = (atom: Atom): Interval => {
      if (atom.kind === 'variable') return this.intervalOfVariable(atom.variable);
      if (atom.kind === 'wrap') return limitsOf(atom.type);
      return combine(this.intervalOf(atom.left), atom.kind, this.intervalOf(atom.right));
    };
    const products = terms.map(({ coefficient: size, atoms }) =>
      atoms.reduce<Interval>((left, atom) => combine(left, '*', ofAtom(atom)), [size, size]),
    );
    return products.reduce((left, right) => combine(left, '+', right), [0n, 0n]);
  }

  private intervalOfVariable(variable: Variable): Interval {
    const { type } = variable;
    return this.intervals.get(variable) ?? (isInteger(type) ? limitsOf(type) : [0n, 1n]);
  }

  protected literal(value: bigint, type: Promoted = literalType(value)): Integer {
    const wrapped = wrapTo(type, value);
    const suffix = (isUnsigned(type) ? 'U' : '') + (bytesOf(type) === 8 ? this.longSuffix : '');
    const digits = (size: bigint): Code => primary(`${size}${suffix}`);
    let code = wrapped < 0n ? prefix('-', digits(-wrapped)) : digits(wrapped);
    if (wrapped < 0n && wrapped === limitsOf(type)[0]) {
      code = infix(prefix('-', digits(-wrapped - 1n)), '-', primary('1'));
    }
    return typed(code, type, [value, value], value);
  }

  /** With `modular`, only the value modulo that type's range matters. */
  private sum(terms: readonly Term[], modular: Promoted | undefined): Integer {
    const parts = summands(terms);
    const leading = parts.findIndex((part) => !part.isNegative);
    if (leading > 0) parts.unshift(...parts.splice(leading, 1));
    let total: Integer | undefined;
    for (const { isNegative, factors, rest } of parts) {
      const printed = factors.map((factor) =>
        typeof factor === 'bigint' ? this.literal(factor) : this.atom(factor),
      );
      if (rest) printed.unshift(this.sum(rest, modular));
      if (!total && isNegative) printed[0] &&= this.negated(printed[0], modular);
      const product = printed.reduce((left, right) => this.operation(left, '*', right, modular));
      total = total ? this.operation(total, isNegative ? '-' : '+', product, modular) : product;
    }
    return total ?? this.literal(0n);
  }

  private negated(operand: Integer, modular: Promoted | undefined): Integer {
    if (operand.literal !== undefined) return this.literal(-operand.literal);
    const interval = combine([0n, 0n], '-', operand.interval);
    const type = operationType(operand, operand, interval, modular);
    return typed(prefix('-', this.converted(operand, type)), type, interval);
  }

  private operation(
    left: Integer,
    operator: '+' | '-' | '*',
    right: Integer,
    modular: Promoted | undefined,
  ): Integer {
    const interval = combine(left.interval, operator, right.interval);
    const type = operationType(left, right, interval, modular);
    const [first, second] = this.balanced(left, right, type);
    return typed(infix(first, operator, second), type, interval);
  }

  protected atom(atom: Atom): Integer {
    if (atom.kind === 'variable') {
      const { variable } = atom;
      const type = isInteger(variable.type) ? variable.type : 'int';
      const interval = this.intervalOfVariable(variable);
      return declared(this.variable(variable), type, interval);
    }
    if (atom.kind === 'wrap') {
      const operand = this.sum(atom.operand.terms, bytesOf(atom.type) === 8 ? 'ulong' : 'uint');
      const code = operand.type === atom.type ? operand : cast(this.typeName(atom.type), operand);
      const interval = fits(operand.interval, atom.type) ? operand.interval : limitsOf(atom.type);
      return declared(code, atom.type, interval);
    }
    const [left, right] = [this.integer(atom.left), this.integer(atom.right)];
    const isDivision = atom.kind === 'div' || atom.kind === 'mod';
    let type = this.commonType([atom.left, left], [atom.right, right]);
    if (isDivision) type = this.divisionType([atom.left, left], [atom.right, right]) ?? type;
    const interval = combine(within(left.interval, type), atom.kind, within(right.interval, type));
    if (atom.kind === 'min' || atom.kind === 'max') {
      const [first, second] = [this.converted(left, type), this.converted(right, type)];
      return typed(this.extreme(atom.kind, first, second, type), type, interval);
    }
    const [first, second] = this.balanced(left, right, type);
    return typed(infix(first, atom.kind === 'div' ? '/' : '%', second), type, interval);
  }

  /** A type that holds both values. */
  private commonType(...operands: readonly (readonly [Polynomial, Integer])[]): Promoted {
    const all = (test: (code: Integer, value: Polynomial) => boolean): boolean =>
      operands.every(([value, code]) => test(code, value));
    if (all(({ type }) => type === 'int')) return 'int';
    if (all(({ type, interval }) => bytesOf(type) === 4 && fits(interval, 'uint'))) return 'uint';
    if (all(({ type }) => type !== 'ulong')) return 'long';
    const isNatural = ({ interval }: Integer, value: Polynomial): boolean =>
      interval[0] >= 0n || this.facts().provesNonNegative(value);
    return all(isNatural) ? 'ulong' : 'long';
  }

  /** A 32-bit type if one will do, since 64-bit division is many times slower. */
  private divisionType(
    ...operands: readonly (readonly [Polynomial, Integer])[]
  ): Promoted | undefined {
    const holdsAll = (type: Promoted): boolean =>
      operands.every(([value, { interval }]) => {
        const [least, greatest] = limitsOf(type);
        if (interval[0] < least && !this.facts().provesAtMost(least, value)) return false;
        return interval[1] <= greatest || this.facts().provesAtMost(value, greatest);
      });
    if (operands.every(([, { type }]) => bytesOf(type) === 4)) return undefined;
    return (['int', 'uint'] as const).find(holdsAll);
  }

  /** The operands, with the fewest casts that make C compute in `type`. */
  private balanced(left: Integer, right: Integer, type: Promoted): readonly [Code, Code] {
    const widens = (operand: Integer): boolean =>
      operand.type === type ||
      (RANK[operand.type] < RANK[type] && (!isUnsigned(type) || isPlainlyUnsigned(operand)));
    if (widens(left) && widens(right)) {
      if (left.type === type || right.type === type) return [left, right];
      if (right.literal !== undefined) return [left, this.converted(right, type)];
      return [this.converted(left, type), right];
    }
    return [left, right].map((each) => (widens(each) ? each : this.converted(each, type))) as [
      Code,
      Code,
    ];
  }

  private converted(operand: Integer, type: Promoted): Code {
    if (operand.type === type && !operand.isNarrow) return operand;
    if (operand.literal !== undefined) return this.literal(operand.literal, type);
    return cast(this.typeName(type), operand);
  }
}

const RANK: Readonly<Record<Promoted, number>> = { int: 0, uint: 1, long: 2, ulong: 3 };

export function promoted(type: IntegerScalar): Promoted {
  return type === 'uint' || type === 'long' || type === 'ulong' ? type : 'int';
}

/** Whether it can meet an unsigned operand with no warning about signs. */
function isPlainlyUnsigned({ type, literal }: Integer): boolean {
  return isUnsigned(type) || (literal !== undefined && literal >= 0n);
}

function literalType(value: bigint): Promoted {
  const interval = [value, value] as const;
  return fits(interval, 'int') ? 'int' : fits(interval, 'long') ? 'long' : 'ulong';
}

function operationType(
  left: Integer,
  right: Integer,
  result: Interval,
  modular: Promoted | undefined,
): Promoted {
  if (left.type === 'int' && right.type === 'int' && fits(result, 'int')) return 'int';
  if (modular) return modular;
  if (left.type === 'ulong' || right.type === 'ulong') return 'ulong';
  // A product of two 32-bit unsigned values needs the 64th bit.
  const isExact = fits(left.interval, 'uint') && fits(right.interval, 'uint');
  return isExact && !fits(result, 'long') ? 'ulong' : 'long';
}

/** The product of `rest`, a sum, and of the factors. */
interface Summand {
  readonly isNegative: boolean;
  readonly factors: readonly (Atom | bigint)[];
  readonly rest?: readonly Term[];
}

/** Takes out the commonest factor, again and again. Longer products come first, the constant last. */
function summands(terms: readonly Term[]): Summand[] {
  const shared = terms.length > 1 ? commonestAtom(terms) : undefined;
  if (!shared) return terms.toSorted(byWeight).map(summandOf);
  const { quotient, remainder } = Polynomial.of(terms).longDivision(Polynomial.ofAtom(shared));
  const isNegative = quotient.terms.every((each) => each.coefficient < 0n);
  const rest = (isNegative ? quotient.negated() : quotient).terms;
  return [{ isNegative, factors: [shared], rest }, ...summands(remainder.terms)];
}

function summandOf({ coefficient, atoms }: Term): Summand {
  const size = coefficient < 0n ? -coefficient : coefficient;
  // Younger variables are counters, and programmers write those first: `i * n`.
  const factors = [...atoms.toReversed(), ...(size === 1n && atoms.length > 0 ? [] : [size])];
  return { isNegative: coefficient < 0n, factors };
}

function commonestAtom(terms: readonly Term[]): Atom | undefined {
  const counts = new Map<string, number>();
  let [best, most]: [Atom | undefined, number] = [undefined, 1];
  for (const { atoms } of terms) {
    for (const atom of atoms.filter((each, at) => each.key !== atoms[at - 1]?.key)) {
      const count = (counts.get(atom.key) ?? 0) + 1;
      counts.set(atom.key, count);
      if (count > most || (count === most && best && atom.key < best.key)) {
        [best, most] = [atom, count];
      }
    }
  }
  return best;
}

function byWeight(left: Term, right: Term): number {
  const size = ({ coefficient }: Term): bigint => (coefficient < 0n ? -coefficient : coefficient);
  return right.atoms.length - left.atoms.length || Number(size(right) - size(left));
}
