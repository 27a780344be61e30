// Integer polynomials in canonical form: the language of subscripts, bounds, sizes and counts.
// Arithmetic is exact. Division and remainder truncate as in C, and `wrap` is C's conversion.

import { limitsOf, wrapTo, type IntegerScalar, type Variable } from './variable.js';

export type Operation = 'div' | 'mod' | 'min' | 'max';

/** A factor that polynomial arithmetic cannot look into. Equal keys mean equal atoms. */
export type Atom = { readonly key: string } & (
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: Operation; readonly left: Polynomial; readonly right: Polynomial }
  | { readonly kind: 'wrap'; readonly type: IntegerScalar; readonly operand: Polynomial }
);

export interface Term {
  readonly coefficient: bigint;
  /** Sorted by key, and repeated for powers. Empty in the constant term. */
  readonly atoms: readonly Atom[];
  readonly key: string;
}

export type Operand = Polynomial | Variable | bigint | number;

/** Makes a polynomial of a constant or a variable. */
export function poly(operand: Operand): Polynomial {
  if (operand instanceof Polynomial) return operand;
  if (typeof operand !== 'object') return Polynomial.of([term(BigInt(operand), [])]);
  return Polynomial.ofAtom(atomOf(operand));
}

export function atomOf(variable: Variable): Atom {
  // Padding makes keys sort by age, whatever the number of digits.
  return { kind: 'variable', variable, key: `v${variable.id.toString(36).padStart(7, '0')}` };
}

export function term(coefficient: bigint, atoms: readonly Atom[]): Term {
  return { coefficient, atoms, key: atoms.map((atom) => atom.key).join('*') };
}

export class Polynomial {
  private cachedKey: string | undefined;
  private cachedVariables: ReadonlySet<Variable> | undefined;

  /** Terms are sorted by key, so the constant comes first. None is zero. */
  private constructor(readonly terms: readonly Term[]) {}

  static of(terms: readonly Term[]): Polynomial {
    if (terms.length < 2) return new Polynomial(terms.filter((each) => each.coefficient !== 0n));
    const merged: Term[] = [];
    for (const next of terms.toSorted(byKey)) {
      const last = merged.at(-1);
      if (last?.key !== next.key) merged.push(next);
      else merged[merged.length - 1] = withCoefficient(last, last.coefficient + next.coefficient);
    }
    return new Polynomial(merged.filter((each) => each.coefficient !== 0n));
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
    return (this.cachedVariables ??= new Set(
      this.terms.flatMap((each) => each.atoms.flatMap(variablesOfAtom)),
    ));
  }

  /** The value, if this is a constant. */
  get constant(): bigint | undefined {
    return this.terms.every((each) => each.atoms.length === 0) ? this.constantTerm : undefined;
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

  get isZero(): boolean {
    return this.terms.length === 0;
  }

  equals(other: Operand): boolean {
    return this.key === poly(other).key;
  }

  mentions(variable: Variable): boolean {
    return this.variables.has(variable);
  }

  /** Whether an atom at any depth passes the test. */
  someAtom(test: (atom: Atom) => boolean): boolean {
    const passes = (atom: Atom): boolean =>
      test(atom) || operandsOfAtom(atom).some((operand) => operand.someAtom(test));
    return this.terms.some((each) => each.atoms.some(passes));
  }

  plus(other: Operand): Polynomial {
    const addend = poly(other);
    return addend.isZero ? this : Polynomial.of([...this.terms, ...addend.terms]);
  }

  minus(other: Operand): Polynomial {
    return this.plus(poly(other).negated());
  }

  negated(): Polynomial {
    return this.scaled(-1n);
  }

  times(other: Operand): Polynomial {
    const factor = poly(other);
    if (factor.constant !== undefined) return this.scaled(factor.constant);
    if (this.constant !== undefined) return factor.scaled(this.constant);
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
    return Polynomial.ofAtom({ kind: 'wrap', type, operand, key: `w${type}(${operand.key})` });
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
    const lead = divisor.terms.toSorted(byDegree).at(-1);
    let quotient = poly(0);
    let remainder = poly(this);
    for (;;) {
      const steps = lead ? remainder.terms.flatMap((each) => termOver(each, lead) ?? []) : [];
      if (steps.length === 0) return { quotient, remainder };
      const step = Polynomial.of(
        divisor.terms.length === 1 ? steps : steps.sort(byDegree).slice(-1),
      );
      quotient = quotient.plus(step);
      remainder = remainder.minus(step.times(divisor));
    }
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
    let changed = false;
    const terms = this.terms.flatMap((each) => {
      const factors = each.atoms.map(replace);
      if (factors.every((factor) => !factor)) return each;
      changed = true;
      return each.atoms.reduce(
        (product, atom, at) => product.times(factors[at] ?? Polynomial.ofAtom(atom)),
        poly(each.coefficient),
      ).terms;
    });
    return changed ? Polynomial.of(terms) : this;
  }

  /** For messages and reports, with the user's names. */
  toString(): string {
    const ordered = [...this.terms.filter((t) => t.key), ...this.terms.filter((t) => !t.key)];
    return ordered.map(describeTerm).join(' + ').replaceAll('+ -', '- ') || '0';
  }

  private scaled(factor: bigint): Polynomial {
    if (factor === 1n) return this;
    if (factor === 0n) return new Polynomial([]);
    return new Polynomial(this.terms.map((t) => withCoefficient(t, t.coefficient * factor)));
  }

  private extreme(kind: 'min' | 'max', other: Polynomial): Polynomial {
    const gap = this.minus(other).constant;
    if (gap !== undefined) return gap < 0n === (kind === 'min') ? this : other;
    return this.key < other.key ? operation(kind, this, other) : operation(kind, other, this);
  }
}

export function operandsOfAtom(atom: Atom): readonly Polynomial[] {
  if (atom.kind === 'variable') return [];
  return atom.kind === 'wrap' ? [atom.operand] : [atom.left, atom.right];
}

function variablesOfAtom(atom: Atom): Variable[] {
  if (atom.kind === 'variable') return [atom.variable];
  return operandsOfAtom(atom).flatMap((operand) => [...operand.variables]);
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
  return Polynomial.ofAtom({ kind, left, right, key: `x${kind}(${left.key},${right.key})` });
}

function withCoefficient({ atoms, key }: Term, coefficient: bigint): Term {
  return { coefficient, atoms, key };
}

function termOver(dividend: Term, divisor: Term): Term | undefined {
  if (dividend.coefficient % divisor.coefficient !== 0n) return undefined;
  const atoms = [...dividend.atoms];
  for (const { key } of divisor.atoms) {
    const at = atoms.findIndex((atom) => atom.key === key);
    if (at < 0) return undefined;
    atoms.splice(at, 1);
  }
  return term(dividend.coefficient / divisor.coefficient, atoms);
}

function byKey(left: { key: string }, right: { key: string }): number {
  return left.key < right.key ? -1 : left.key > right.key ? 1 : 0;
}

/** A monomial order, so that long division ends. */
function byDegree(left: Term, right: Term): number {
  return left.atoms.length - right.atoms.length || byKey(left, right);
}

function describeTerm({ coefficient, atoms }: Term): string {
  if (atoms.length === 0) return `${coefficient}`;
  const product = atoms.map(describeAtom).join(' * ');
  if (coefficient === 1n) return product;
  return coefficient === -1n ? `-${product}` : `${coefficient} * ${product}`;
}

function describeAtom(atom: Atom): string {
  if (atom.kind === 'variable') return atom.variable.name;
  const name = atom.kind === 'wrap' ? atom.type : atom.kind;
  return `${name}(${operandsOfAtom(atom).join(', ')})`;
}
