// The terms that polynomials are sums of. Every pass leans on these, so they avoid allocating.

import { spend } from './budget.js';
import type { Polynomial } from './polynomial.js';
import type { IntegerScalar, Variable } from './variable.js';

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

export function term(coefficient: bigint, atoms: readonly Atom[]): Term {
  if (atoms.length > 2) spend(atoms.length);
  const key = atoms.length < 2 ? (atoms[0]?.key ?? '') : atoms.map((atom) => atom.key).join('*');
  return { coefficient, atoms, key };
}

export function operandsOfAtom(atom: Atom): readonly Polynomial[] {
  if (atom.kind === 'variable') return [];
  return atom.kind === 'wrap' ? [atom.operand] : [atom.left, atom.right];
}

export function withCoefficient({ atoms, key }: Term, coefficient: bigint): Term {
  return { coefficient, atoms, key };
}

export function termOver(dividend: Term, divisor: Term): Term | undefined {
  if (dividend.atoms.length < divisor.atoms.length) return undefined;
  if (dividend.atoms.length === divisor.atoms.length && dividend.key !== divisor.key)
    return undefined;
  if (dividend.coefficient % divisor.coefficient !== 0n) return undefined;
  const coefficient = dividend.coefficient / divisor.coefficient;
  if (divisor.atoms.length === 0) return withCoefficient(dividend, coefficient);
  const atoms = [...dividend.atoms];
  for (const { key } of divisor.atoms) {
    const at = atoms.findIndex((atom) => atom.key === key);
    if (at < 0) return undefined;
    atoms.splice(at, 1);
  }
  return term(coefficient, atoms);
}

export function byKey(left: { key: string }, right: { key: string }): number {
  return left.key < right.key ? -1 : left.key > right.key ? 1 : 0;
}

export function isSorted(terms: readonly Term[]): boolean {
  return terms.every((each, at) => at === 0 || (terms[at - 1] as Term).key <= each.key);
}

/** By a monomial order, so that long division ends. */
export function greatestTerm(terms: readonly Term[]): Term | undefined {
  let greatest = terms[0];
  for (const each of terms) {
    if (greatest && (each.atoms.length - greatest.atoms.length || byKey(each, greatest)) > 0)
      greatest = each;
  }
  return greatest;
}

/** The sum or the difference of two sorted lists. */
export function mergeTerms(
  left: readonly Term[],
  right: readonly Term[],
  subtracts: boolean,
): Term[] {
  const merged: Term[] = [];
  let at = 0;
  for (const next of right) {
    while (at < left.length && (left[at] as Term).key < next.key) merged.push(left[at++] as Term);
    const twin = at < left.length && left[at]?.key === next.key ? left[at++] : undefined;
    if (!twin) {
      merged.push(subtracts ? withCoefficient(next, -next.coefficient) : next);
      continue;
    }
    const sum = subtracts
      ? twin.coefficient - next.coefficient
      : twin.coefficient + next.coefficient;
    if (sum !== 0n) merged.push(withCoefficient(twin, sum));
  }
  while (at < left.length) merged.push(left[at++] as Term);
  return merged;
}

const NO_VARIABLES: ReadonlySet<Variable> = new Set();

export function variablesOfTerms(terms: readonly Term[]): ReadonlySet<Variable> {
  let found: Set<Variable> | undefined;
  for (const { atoms } of terms) {
    for (const atom of atoms) {
      found ??= new Set();
      if (atom.kind === 'variable') found.add(atom.variable);
      else
        for (const { variables } of operandsOfAtom(atom))
          for (const each of variables) found.add(each);
    }
  }
  return found ?? NO_VARIABLES;
}

export function describeTerm({ coefficient, atoms }: Term): string {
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

/** The greatest common divisor, never negative. */
export function gcd(a: bigint, b: bigint): bigint {
  return b === 0n ? (a < 0n ? -a : a) : gcd(b, a % b);
}
