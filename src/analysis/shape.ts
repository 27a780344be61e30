// Delinearisation: recovers subscripts from flat byte offsets.
//
//   8 * n * i + 8 * j - 8   with 1 <= j < m   is   [i][8 * j - 8]   in rows of 8 * n bytes,
//
// provided that m - 1 <= n. What cannot be proved becomes a condition on the loop's inputs.

import type { Facts } from '../symbolic/facts.js';
import { poly, Polynomial, term, type Atom, type Term } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';
import { declaredStrides } from './declared.js';
import type { Scope } from './scope.js';
import type { Site } from './sites.js';

export interface Shape {
  /** In bytes, outermost first. The last is 1. */
  readonly strides: readonly Polynomial[];
  /** One for each stride. Two sites touch the same byte only if they agree in all of them. */
  subscripts(site: Site): readonly Polynomial[];
  /** Polynomials of inputs that must not be negative. */
  readonly conditions: readonly Polynomial[];
}

/** A value as `row * stride + column`, and bounds on the column in terms of inputs. */
export interface Split extends Ends {
  readonly row: Polynomial;
  readonly column: Polynomial;
}

interface Ends {
  readonly low: Polynomial;
  readonly high: Polynomial;
}

/** The finest shape that fits all of these accesses to one memory. */
export function shapeOf(
  sites: readonly Site[],
  varying: ReadonlySet<Variable>,
  scope: Scope,
  suffices?: Test,
): Shape {
  const start = commonStart(sites, varying, scope);
  const offsets = new Map(sites.map((site) => [site, [site.access.offset.minus(start)]]));
  let shape: Shape = {
    strides: [poly(1)],
    conditions: [],
    subscripts: (site) => offsets.get(site) ?? [],
  };
  const strides = stridesOf([...offsets.values()].flat(), scope);
  for (const stride of withDeclared(strides, sites)) {
    if (suffices?.(shape)) break;
    shape = refined(shape, stride, sites, scope) ?? shape;
  }
  return shape;
}

/** As fine a shape as fits of those with these strides, and with no part of the offsets left out. */
export function shapeWith(
  sites: readonly Site[],
  strides: readonly Polynomial[],
  scope: Scope,
): Shape {
  const flat: Shape = {
    strides: [poly(1)],
    conditions: [],
    subscripts: ({ access }) => [access.offset],
  };
  return strides
    .toSorted((left, right) => sizeOf(left) - sizeOf(right))
    .reduce((shape, stride) => refined(shape, stride, sites, scope) ?? shape, flat);
}

/** Stops the search early: a coarser shape has fewer conditions. */
type Test = (shape: Shape) => boolean;

/** The rows that outer loops have fixed for all, such as `z * plane`. They need fit no shape. */
function commonStart(
  sites: readonly Site[],
  varying: ReadonlySet<Variable>,
  scope: Scope,
): Polynomial {
  const isCommon = (part: Term): boolean => {
    const variables = part.atoms.length > 1 ? [...Polynomial.of([part]).variables] : [];
    return (
      !variables.every(scope.isInput) &&
      !variables.some((each) => varying.has(each)) &&
      sites.every(({ access }) =>
        access.offset.terms.some(
          ({ key, coefficient }) => key === part.key && coefficient === part.coefficient,
        ),
      )
    );
  };
  return Polynomial.of(sites[0]?.access.offset.terms.filter(isCommon) ?? []);
}

/**
 * Adds the dimensions that only constants or inputs select, as the first in `a[2][i][j]`, if the
 * subscripts follow the array's type. Smallest first.
 */
function withDeclared(strides: readonly Polynomial[], sites: readonly Site[]): Polynomial[] {
  const [first] = sites;
  const declared = first ? declaredStrides(first.access.memory) : [];
  const sorted = strides.toSorted((left, right) => sizeOf(left) - sizeOf(right));
  const follows =
    sorted.every(({ constant }) => constant) && declared.includes(Number(sorted.at(-1)?.constant));
  if (!follows || declared.length < 2) return sorted;
  const finest = declared.findLastIndex((each) => each <= Number(sorted[0]?.constant));
  return declared.slice(Math.max(0, finest)).map(poly);
}

/** Splits the outermost dimension. */
function refined(
  shape: Shape,
  stride: Polynomial,
  sites: readonly Site[],
  scope: Scope,
): Shape | undefined {
  const extent = stride.dividedExactly(shape.strides[0] ?? 1);
  if (!extent || extent.equals(1)) return undefined;
  const splits = new Map<Site, Split>();
  for (const site of sites) {
    const split = splitAt(shape.subscripts(site)[0] ?? poly(0), extent, site.facts, scope);
    if (!split) return undefined;
    splits.set(site, split);
  }
  const origin = originOf([...splits.values()]);
  const conditions = new Map(shape.conditions.map((constraint) => [constraint.key, constraint]));
  const subscripts = new Map<Site, Polynomial[]>();
  for (const [site, split] of splits) {
    const width = shape.strides.length === 1 ? bytesOf(site.access.type) : 1;
    const needed = conditionsToFit(split, origin, origin.plus(extent).minus(width), site.facts);
    if (!needed) return undefined;
    for (const constraint of needed) conditions.set(constraint.key, constraint);
    subscripts.set(site, [split.row, split.column, ...shape.subscripts(site).slice(1)]);
  }
  return {
    strides: [stride, ...shape.strides],
    conditions: [...conditions.values()],
    subscripts: (site) => subscripts.get(site) ?? [],
  };
}

/** Rows may start anywhere, as in `a[base + n * i + j]`, if they start alike for all. */
function originOf(splits: readonly Split[]): Polynomial {
  const least = splits.map(({ low }) => low).reduce((left, right) => left.min(right));
  const isCommon = splits.every(({ low }) => low.minus(least).constant !== undefined);
  return isCommon && least.constant === undefined ? least : poly(0);
}

/** What remains to be checked for `first <= column <= last`. Undefined if it cannot hold. */
export function conditionsToFit(
  { low, high }: Split,
  first: Polynomial,
  last: Polynomial,
  facts: Facts,
): Polynomial[] | undefined {
  const open = [low.minus(first), last.minus(high)].filter(
    (each) => !facts.provesNonNegative(each),
  );
  return open.some((constraint) => facts.provesLess(constraint, 0)) ? undefined : open;
}

/** The factors of everything that varies in the offsets. */
export function stridesOf(offsets: readonly Polynomial[], scope: Scope): Polynomial[] {
  const found = new Map<string, Polynomial>();
  const isFixed = (atom: Atom): boolean =>
    atom.kind === 'variable'
      ? scope.isInput(atom.variable)
      : [...Polynomial.ofAtom(atom).variables].every(scope.isInput);
  const seen = new Set<string>();
  for (const offset of offsets) {
    const { key } = offset.minus(offset.constantTerm);
    if (seen.has(key)) continue;
    seen.add(key);
    const factors = new Map<string, Polynomial>();
    for (const { coefficient, atoms } of offset.terms) {
      const varying = atoms.filter((atom) => !isFixed(atom));
      if (varying.length === 0) continue;
      const factor = Polynomial.of([term(coefficient, atoms.filter(isFixed))]);
      const name = term(1n, varying).key;
      factors.set(name, factor.plus(factors.get(name) ?? 0));
    }
    for (const factor of factors.values()) {
      const stride = sizeOf(factor) < 0 ? factor.negated() : factor;
      found.set(stride.key, stride);
    }
  }
  return [...found.values()];
}

/** A magnitude that orders polynomials by degree first. */
function sizeOf({ terms }: Polynomial): number {
  return terms.reduce((sum, each) => sum + Number(each.coefficient) * 1e9 ** each.atoms.length, 0);
}

/** Undefined if the column has no bounds. */
export function splitAt(
  value: Polynomial,
  stride: Polynomial,
  facts: Facts,
  scope: Scope,
): Split | undefined {
  const { quotient, remainder } = value.minus(value.constantTerm).longDivision(stride);
  const range = rangeOf(remainder, facts, scope);
  if (!range) return undefined;
  const carry = carryOf(range.low.plus(value.constantTerm), stride);
  const shift = stride.times(-carry).plus(value.constantTerm);
  const [column, low, high] = [
    remainder.plus(shift),
    range.low.plus(shift),
    range.high.plus(shift),
  ];
  return { row: quotient.plus(carry), column, low, high };
}

const rangesUnder = new WeakMap<Facts, Map<string, Ends | undefined>>();

/** Bounds in terms of inputs. */
function rangeOf(value: Polynomial, facts: Facts, scope: Scope): Ends | undefined {
  if (value.constant !== undefined) return { low: value, high: value };
  const known = rangesUnder.get(facts) ?? new Map<string, Ends | undefined>();
  rangesUnder.set(facts, known);
  if (!known.has(value.key)) {
    const { low, high } = facts.range(value, (variable) => !scope.isInput(variable));
    const guarded = limitOfSum(value, facts, scope);
    known.set(value.key, low && high && { low, high: guarded ? high.min(guarded) : high });
  }
  return known.get(value.key);
}

/** A guard such as `block + j < n`, or one side of a minimum, is tighter than separate ranges. */
function limitOfSum(value: Polynomial, facts: Facts, scope: Scope): Polynomial | undefined {
  const isFixed = ({ variables }: Polynomial): boolean => [...variables].every(scope.isInput);
  const relates = (constraint: Polynomial): boolean =>
    [...constraint.variables].filter((each) => !scope.isInput(each)).length > 1;
  return facts.constraints
    .filter(relates)
    .flatMap((constraint) => operandsOfExtreme(constraint.plus(value), 'min'))
    .find(isFixed);
}

/** The values of which a bound is the least, or the greatest. */
export function operandsOfExtreme(bound: Polynomial, kind: 'min' | 'max'): Polynomial[] {
  const part = bound.terms.find(
    ({ coefficient, atoms }) => coefficient === 1n && atoms.length === 1 && atoms[0]?.kind === kind,
  );
  const [atom] = part?.atoms ?? [];
  if (atom?.kind !== kind) return [bound];
  const rest = bound.minus(Polynomial.ofAtom(atom));
  return [atom.left, atom.right].flatMap((each) => operandsOfExtreme(each.plus(rest), kind));
}

/** How many whole rows a column that starts at `low` holds, as in `a[i + 1][j - 1]`. */
function carryOf(low: Polynomial, stride: Polynomial): bigint {
  const size = stride.constant;
  if (!size) return sizeOf(low) < 0 ? -1n : BigInt((low.minus(stride).constant ?? -1n) >= 0n);
  // A start that is not known is taken to lie near the origin of its row.
  const start = low.constant ?? low.constantTerm + size / 2n;
  return (start - (((start % size) + size) % size)) / size;
}
