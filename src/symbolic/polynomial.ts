// Integer polynomials in canonical form: the language of subscripts, bounds, sizes and counts.
// Arithmetic is exact. Division and remainder truncate as in C, and `wrap` is C's conversion.

import { spend } from './budget.js';
import {
  byKey,
  describeTerm,
  greatestTerm,
  isSorted,
  mergeTerms,
  term,
  termOver,
  operandsOfAtom,
  variablesOfTerms,
  withCoefficient,
  type Atom,
  type Operation,
  type Term,
} from './term.js';
import { bytesOf, limitsOf, wrapTo, type IntegerScalar, type Variable } from './variable.js';

export { operandsOfAtom, term, type Atom, type Operation, type Term };

const NO_ATOMS: readonly Atom[] = [];

export type Operand = Polynomial | Variable | bigint | number;

/** Makes a polynomial of a constant or a variable. */
export function poly(operand: Operand): Polynomial {
  if (operand instanceof Polynomial) return operand;
  if (typeof operand !== 'object') return Polynomial.ofConstant(BigInt(operand));
  let known = ofVariables.get(operand);
  if (!known) ofVariables.set(operand, (known = Polynomial.ofAtom(newAtom(operand))));
  return known;
}

const ofVariables = new WeakMap<Variable, Polynomial>();

export function atomOf(variable: Variable): Atom {
  return poly(variable).atom ?? newAtom(variable);
}

function newAtom(variable: Variable): Atom {
  // Padding makes keys sort by age, whatever the number of digits.
  return { kind: 'variable', variable, key: `v${variable.id.toString(36).padStart(7, '0')}` };
}

export class Polynomial {
  private static readonly zero = new Polynomial([]);

  /** The value, if this is a constant. */
  readonly constant: bigint | undefined;
  private cachedKey: string | undefined;
  private cachedVariables: ReadonlySet<Variable> | undefined;

  /** Terms are sorted by key, so the constant comes first. None is zero. */
  private constructor(readonly terms: readonly Term[]) {
    spend(1 + terms.length);
    const last = terms[terms.length - 1];
    this.constant = last === undefined ? 0n : last.key === '' ? last.coefficient : undefined;
  }

  static of(terms: readonly Term[]): Polynomial {
    const merged: Term[] = [];
    for (const next of isSorted(terms) ? terms : terms.toSorted(byKey)) {
      const last = merged.at(-1)?.key === next.key ? merged.pop() : undefined;
      const sum = last ? withCoefficient(last, last.coefficient + next.coefficient) : next;
      if (sum.coefficient !== 0n) merged.push(sum);
    }
    return new Polynomial(merged);
  }

  static ofConstant(value: bigint): Polynomial {
    return value === 0n ? Polynomial.zero : new Polynomial([term(value, NO_ATOMS)]);
  }

  static ofAtom(atom: Atom): Polynomial {
    return new Polynomial([term(1n, [atom])]);
  }

  /** Equal keys mean equal polynomials. */
  get key(): string {
    return (this.cachedKey ??= this.terms.map((t) => `${t.coefficient}${t.key}`).join('+'));
  }

  /** Every variable, those inside atoms too. */
  get variables(): ReadonlySet<Variable> {
    return (this.cachedVariables ??= variablesOfTerms(this.terms));
  }

  get constantTerm(): bigint {
    const first = this.terms[0];
    return first?.atoms.length === 0 ? first.coefficient : 0n;
  }

  /** The atom, if this is exactly one. */
  get atom(): Atom | undefined {
    const [only] = this.terms;
    const isAtom = this.terms.length === 1 && only?.coefficient === 1n && only.atoms.length === 1;
    return isAtom ? only.atoms[0] : undefined;
  }

  /** The variable, if this is exactly one. */
  get variable(): Variable | undefined {
    const atom = this.atom;
    return atom?.kind === 'variable' ? atom.variable : undefined;
  }

  /** Whether every atom is a variable. */
  get isPlain(): boolean {
    return this.terms.every(({ atoms }) => atoms.every(({ kind }) => kind === 'variable'));
  }

  get isZero(): boolean {
    return this.terms.length === 0;
  }

  equals(other: Operand): boolean {
    const { terms } = poly(other);
    return (
      terms.length === this.terms.length &&
      this.terms.every(
        (t, at) => t.coefficient === terms[at]?.coefficient && t.key === terms[at].key,
      )
    );
  }

  mentions(variable: Variable): boolean {
    return this.variables.has(variable);
  }

  someVariable(test: (variable: Variable) => boolean): boolean {
    for (const variable of this.variables) if (test(variable)) return true;
    return false;
  }

  /** Whether an atom at any depth passes the test. */
  someAtom(test: (atom: Atom) => boolean): boolean {
    spend(1);
    for (const { atoms } of this.terms) {
      for (const atom of atoms) {
        if (test(atom)) return true;
        if (atom.kind !== 'variable' && operandsOfAtom(atom).some((each) => each.someAtom(test)))
          return true;
      }
    }
    return false;
  }

  plus(other: Operand): Polynomial {
    const addend = poly(other);
    if (addend.isZero) return this;
    return this.isZero ? addend : new Polynomial(mergeTerms(this.terms, addend.terms, false));
  }

  minus(other: Operand): Polynomial {
    const { terms } = poly(other);
    return terms.length === 0 ? this : new Polynomial(mergeTerms(this.terms, terms, true));
  }

  negated(): Polynomial {
    return this.scaled(-1n);
  }

  times(other: Operand): Polynomial {
    const factor = poly(other);
    if (factor.constant !== undefined) return this.scaled(factor.constant);
    if (this.constant !== undefined) return factor.scaled(this.constant);
    spend(this.terms.length * factor.terms.length);
    const products = this.terms.flatMap((left) =>
      factor.terms.map((right) =>
        term(left.coefficient * right.coefficient, [...left.atoms, ...right.atoms].sort(byKey)),
      ),
    );
    return Polynomial.of(products);
  }

  /** C's `/`. */
  div(other: Operand): Polynomial {
    const divisor = poly(other);
    if (this.constant !== undefined && divisor.constant) {
      return poly(this.constant / divisor.constant);
    }
    return this.dividedExactly(divisor) ?? operation('div', this, divisor);
  }

  /** C's `%`. */
  mod(other: Operand): Polynomial {
    const divisor = poly(other);
    if (this.constant !== undefined && divisor.constant) {
      return poly(this.constant % divisor.constant);
    }
    return this.dividedExactly(divisor) ? poly(0) : operation('mod', this, divisor);
  }

  /** Division that rounds up, for a positive divisor. A dividend below 1 gives at most 0. */
  ceilDiv(other: Operand): Polynomial {
    return this.dividedExactly(other) ?? this.plus(other).minus(1).div(other);
  }

  min(other: Operand): Polynomial {
    return this.extreme('min', poly(other));
  }

  max(other: Operand): Polynomial {
    return this.extreme('max', poly(other));
  }

  /** C's conversion to an integer type. */
  wrap(type: IntegerScalar): Polynomial {
    if (this.constant !== undefined) return poly(wrapTo(type, this.constant));
    const [low, high] = limitsOf(type);
    // An inner wrap to a type at least as wide changes nothing modulo this type's range.
    const operand = this.mapAtoms((atom) => {
      if (atom.kind !== 'wrap') return undefined;
      const [innerLow, innerHigh] = limitsOf(atom.type);
      return innerHigh - innerLow >= high - low ? atom.operand : undefined;
    });
    if (operand.constant !== undefined) return operand.wrap(type);
    spend(operand.key.length >> 3);
    return Polynomial.ofAtom({ kind: 'wrap', type, operand, key: `w${type}(${operand.key})` });
  }

  /** The same value modulo 2^64, as addresses and sizes are computed, without the wraps to 64 bits. */
  modulo64(): Polynomial {
    return this.mapAtoms((atom) =>
      atom.kind === 'wrap' && bytesOf(atom.type) === 8 ? atom.operand : undefined,
    );
  }

  /** The quotient, if `other` divides this as a polynomial. */
  dividedExactly(other: Operand): Polynomial | undefined {
    const divisor = poly(other);
    if (divisor.isZero) return undefined;
    const { quotient, remainder } = this.longDivision(divisor);
    return remainder.isZero ? quotient : undefined;
  }

  /** Splits this into `quotient * divisor + remainder`, taking whole terms only. */
  longDivision(divisor: Polynomial): { quotient: Polynomial; remainder: Polynomial } {
    const lead = divisor.terms.length === 1 ? divisor.terms[0] : greatestTerm(divisor.terms);
    const [steps, rest]: [Term[], Term[]] = [[], []];
    for (const each of this.terms) {
      const step = lead && termOver(each, lead);
      if (step) steps.push(step);
      else rest.push(each);
    }
    const greatest = greatestTerm(steps);
    if (!greatest) return { quotient: Polynomial.zero, remainder: this };
    if (divisor.terms.length === 1) {
      return { quotient: Polynomial.of(steps), remainder: new Polynomial(rest) };
    }
    const step = new Polynomial([greatest]);
    const { quotient, remainder } = this.minus(step.times(divisor)).longDivision(divisor);
    return { quotient: quotient.plus(step), remainder };
  }

  /** Splits this into `slope * variable + rest`, where neither part mentions the variable. */
  linearIn(variable: Variable): { slope: Polynomial; rest: Polynomial } | undefined {
    if (!this.mentions(variable)) return { slope: poly(0), rest: this };
    const { quotient: slope, remainder: rest } = this.longDivision(poly(variable));
    return slope.mentions(variable) || rest.mentions(variable) ? undefined : { slope, rest };
  }

  /** Replaces variables, inside atoms too. */
  substitute(replace: (variable: Variable) => Polynomial | undefined): Polynomial {
    return this.rewrite((atom) => (atom.kind === 'variable' ? replace(atom.variable) : undefined));
  }

  /** This polynomial with one variable replaced. */
  at(variable: Variable, value: Operand): Polynomial {
    if (!this.mentions(variable)) return this;
    return this.substitute((each) => (each === variable ? poly(value) : undefined));
  }

  /** Replaces atoms at every depth, innermost first. */
  rewrite(replace: (atom: Atom) => Polynomial | undefined): Polynomial {
    return this.mapAtoms((atom) => {
      const rebuilt = mapOperands(atom, (operand) => operand.rewrite(replace));
      if (!rebuilt) return replace(atom);
      const same = rebuilt.atom;
      return (same?.kind === atom.kind ? replace(same) : undefined) ?? rebuilt;
    });
  }

  /** Replaces the outermost atoms. Returns this very object if nothing changes. */
  mapAtoms(replace: (atom: Atom) => Polynomial | undefined): Polynomial {
    spend(1);
    let terms: Term[] | undefined;
    for (let at = 0; at < this.terms.length; at++) {
      const each = this.terms[at] as Term;
      const mapped = mapTerm(each, replace);
      if (mapped) (terms ??= this.terms.slice(0, at)).push(...mapped.terms);
      else terms?.push(each);
    }
    return terms ? Polynomial.of(terms) : this;
  }

  /** For messages and reports, with the user's names. */
  toString(): string {
    const ordered = [...this.terms.filter((t) => t.key), ...this.terms.filter((t) => !t.key)];
    return ordered.map(describeTerm).join(' + ').replaceAll('+ -', '- ') || '0';
  }

  private scaled(factor: bigint): Polynomial {
    if (factor === 1n) return this;
    if (factor === 0n) return Polynomial.zero;
    return new Polynomial(this.terms.map((t) => withCoefficient(t, t.coefficient * factor)));
  }

  private extreme(kind: 'min' | 'max', other: Polynomial): Polynomial {
    const gap = this.minus(other).constant;
    if (gap !== undefined) return gap < 0n === (kind === 'min') ? this : other;
    return this.key < other.key ? operation(kind, this, other) : operation(kind, other, this);
  }
}

/** The term over replaced atoms, or undefined if none is replaced. */
function mapTerm(
  { coefficient, atoms }: Term,
  replace: (atom: Atom) => Polynomial | undefined,
): Polynomial | undefined {
  let product: Polynomial | undefined;
  for (let at = 0; at < atoms.length; at++) {
    const atom = atoms[at] as Atom;
    const factor = replace(atom);
    if (factor) product ??= Polynomial.of([term(coefficient, atoms.slice(0, at))]);
    product = product?.times(factor ?? Polynomial.ofAtom(atom));
  }
  return product;
}

/** The atom over new operands, or undefined if they are the same. */
function mapOperands(atom: Atom, map: (operand: Polynomial) => Polynomial): Polynomial | undefined {
  if (atom.kind === 'variable') return undefined;
  if (atom.kind === 'wrap') {
    const operand = map(atom.operand);
    return operand === atom.operand ? undefined : operand.wrap(atom.type);
  }
  const [left, right] = [map(atom.left), map(atom.right)];
  return left === atom.left && right === atom.right ? undefined : left[atom.kind](right);
}

function operation(kind: Operation, left: Polynomial, right: Polynomial): Polynomial {
  // A key spells out its operands, and doubles where they share a part.
  spend((left.key.length + right.key.length) >> 3);
  return Polynomial.ofAtom({ kind, left, right, key: `x${kind}(${left.key},${right.key})` });
}
