// Delinearisation: recovers subscripts from flat byte offsets.
//
//   8 * n * i + 8 * j - 8   with 1 <= j < m   is   [i][8 * j - 8]   in rows of 8 * n bytes,
//
// provided that m - 1 <= n. What cannot be proved becomes a condition on the loop's inputs.

import type { Facts } from '../symbolic/facts.js';
import { poly, Polynomial, term, type Atom } from '../symbolic/polynomial.js';
import { bytesOf } from '../symbolic/variable.js';
import type { Scope } from './scope.js';
import type { Site } from './sites.js';

export interface Shape {
  /** In bytes, outermost first. The last is 1. */
  readonly strides: readonly Polynomial[];
  /** One for each stride. All but the first stay inside their dimension. */
  subscripts(site: Site): readonly Polynomial[];
  /** Polynomials of inputs that must not be negative. */
  readonly conditions: readonly Polynomial[];
}

/** `value` as `row * stride + column`, with the column inside the row. */
export interface Split {
  readonly row: Polynomial;
  readonly column: Polynomial;
  readonly conditions: readonly Polynomial[];
}

/** The finest shape that fits all of these accesses to one memory. */
export function shapeOf(sites: readonly Site[], scope: Scope): Shape {
  const strides = [poly(1)];
  const conditions: Polynomial[] = [];
  let subscripts = sites.map((site) => [site.access.offset]);
  for (const stride of stridesOf(sites, scope)) {
    const extent = stride.dividedExactly(strides[0] ?? 1);
    if (!extent || extent.equals(1)) continue;
    const splits: Split[] = [];
    const fits = sites.every(({ access, facts }, at) => {
      const width = strides.length === 1 ? bytesOf(access.type) : 1;
      const split = splitAt(subscripts[at]?.[0] ?? poly(0), extent, width, facts, scope);
      return split && splits.push(split);
    });
    if (!fits) continue;
    strides.unshift(stride);
    conditions.push(...splits.flatMap((split) => split.conditions));
    const inner = subscripts.map((each) => each.slice(1));
    subscripts = splits.map(({ row, column }, at) => [row, column, ...(inner[at] ?? [])]);
  }
  const bySite = new Map(sites.map((site, at) => [site, subscripts[at]]));
  return { strides, conditions, subscripts: (site) => bySite.get(site) ?? [] };
}

/** The factors of everything that varies in the offsets, smallest first. */
function stridesOf(sites: readonly Site[], scope: Scope): Polynomial[] {
  const found = new Map<string, Polynomial>();
  const isFixed = (atom: Atom): boolean =>
    atom.kind === 'variable'
      ? scope.isInput(atom.variable)
      : [...Polynomial.ofAtom(atom).variables].every(scope.isInput);
  const seen = new Set<string>();
  for (const { offset } of sites.map((site) => site.access)) {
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
  return [...found.values()].sort((left, right) => sizeOf(left) - sizeOf(right));
}

/** A magnitude that orders polynomials by degree first. */
function sizeOf({ terms }: Polynomial): number {
  return terms.reduce((sum, each) => sum + Number(each.coefficient) * 1e9 ** each.atoms.length, 0);
}

const splitsUnder = new WeakMap<Facts, Map<string, Split | undefined>>();

/** Splits so that `0 <= column` and `column + width <= stride`, if that can hold. */
export function splitAt(
  value: Polynomial,
  stride: Polynomial,
  width: number,
  facts: Facts,
  scope: Scope,
): Split | undefined {
  const known = splitsUnder.get(facts) ?? new Map<string, Split | undefined>();
  splitsUnder.set(facts, known);
  const key = `${value.key} ${stride.key} ${width}`;
  if (!known.has(key)) known.set(key, findSplit(value, stride, width, facts, scope));
  return known.get(key);
}

function findSplit(
  value: Polynomial,
  stride: Polynomial,
  width: number,
  facts: Facts,
  scope: Scope,
): Split | undefined {
  const { quotient, remainder } = value.minus(value.constantTerm).longDivision(stride);
  const range = rangeOf(remainder, facts, scope);
  if (!range) return undefined;
  const [low, high] = [range.low.plus(value.constantTerm), range.high.plus(value.constantTerm)];
  const carry = carryOf(low, stride);
  const shift = stride.times(carry);
  const claims = [low.minus(shift), stride.plus(shift).minus(high).minus(width)];
  const conditions = claims.filter((claim) => !facts.provesNonNegative(claim));
  if (conditions.some((claim) => facts.provesLess(claim, 0))) return undefined;
  const column = remainder.plus(value.constantTerm).minus(shift);
  return { row: quotient.plus(carry), column, conditions };
}

interface Ends {
  readonly low: Polynomial;
  readonly high: Polynomial;
}

const rangesUnder = new WeakMap<Facts, Map<string, Ends | undefined>>();

/** Bounds in terms of inputs. */
function rangeOf(value: Polynomial, facts: Facts, scope: Scope): Ends | undefined {
  if (value.constant !== undefined) return { low: value, high: value };
  const known = rangesUnder.get(facts) ?? new Map<string, Ends | undefined>();
  rangesUnder.set(facts, known);
  if (!known.has(value.key)) {
    const { low, high } = facts.range(value, (variable) => !scope.isInput(variable));
    known.set(value.key, low && high && { low, high });
  }
  return known.get(value.key);
}

/** How many whole rows a column that starts at `low` holds, as in `a[i + 1][j - 1]`. */
function carryOf(low: Polynomial, stride: Polynomial): bigint {
  const size = stride.constant;
  if (!size) return low.constant !== undefined && low.constant < 0n ? -1n : 0n;
  // A start that is not known is taken to lie near the origin of its row.
  const start = low.constant ?? low.constantTerm + size / 2n;
  return (start - (((start % size) + size) % size)) / size;
}
