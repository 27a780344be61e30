// The least and greatest values of a polynomial while some of its variables range.

import { opposite, type Facts, type Range, type Side } from '../../symbolic/facts.js';
import { poly, Polynomial, type Atom } from '../../symbolic/polynomial.js';
import { bytesOf, limitsOf, type IntegerScalar, type Variable } from '../../symbolic/variable.js';

/** Where a bound is met: at an end of the counter's range, or perhaps `nowhere`. */
type Attained = Side | 'everywhere' | 'somewhere' | 'nowhere';

interface Extreme {
  readonly value: Polynomial;
  readonly attained: Attained;
}

export interface Ranging {
  /** The range of a variable that varies; undefined for the others. */
  readonly rangeOf: (variable: Variable) => Range | undefined;
  /** Asked for only when a sign matters. */
  readonly facts: () => Facts;
}

/** Symbols may bound each other in long chains, which rarely end in anything. */
const DEEPEST = 24;

/** `attained` means something only when a single variable varies. */
export function extremeOf(
  value: Polynomial,
  side: Side,
  ranging: Ranging,
  depth = 0,
): Extreme | undefined {
  const varies = (atom: Atom): boolean =>
    [...Polynomial.ofAtom(atom).variables].some((variable) => ranging.rangeOf(variable));
  const pivot = value.terms.flatMap((term) => term.atoms).findLast(varies);
  if (!pivot) return { value, attained: 'everywhere' };
  if (depth > DEEPEST) return undefined;
  const recurse = (part: Polynomial, end: Side): Extreme | undefined =>
    extremeOf(part, end, ranging, depth + 1);
  const monotonic =
    pivot.kind === 'variable' && monotonicExtreme(value, pivot.variable, side, ranging);
  if (monotonic) return monotonic;

  const { quotient: slope, remainder } = value.longDivision(Polynomial.ofAtom(pivot));
  const at = (end: Side): Extreme | undefined => {
    const limit = extremeOfAtom(pivot, end, ranging, recurse);
    const product = limit && recurse(slope.times(limit.value), side);
    return product && { ...product, attained: together(limit.attained, product.attained) };
  };
  const sign = signOf(slope, ranging);
  const part = sign ? at(sign > 0 ? side : opposite(side)) : either(side, at('low'), at('high'));
  const rest = part && recurse(remainder, side);
  return (
    rest && { value: part.value.plus(rest.value), attained: together(part.attained, rest.attained) }
  );
}

/** For `i * i + i`, which is no line but only rises. */
function monotonicExtreme(
  value: Polynomial,
  variable: Variable,
  side: Side,
  ranging: Ranging,
): Extreme | undefined {
  const isAlone = [...value.variables].every((each) => each === variable || !ranging.rangeOf(each));
  if (!isAlone || value.linearIn(variable)) return undefined;
  const sign = signOf(value.at(variable, poly(variable).plus(1)).minus(value), ranging);
  const end = sign > 0 ? side : opposite(side);
  const limit = sign ? ranging.rangeOf(variable)?.[end] : undefined;
  if (!limit || [...limit.variables].some(ranging.rangeOf)) return undefined;
  return { value: value.at(variable, limit), attained: end };
}

function extremeOfAtom(
  atom: Atom,
  side: Side,
  ranging: Ranging,
  recurse: (part: Polynomial, side: Side) => Extreme | undefined,
): Extreme | undefined {
  switch (atom.kind) {
    case 'variable': {
      const limit = ranging.rangeOf(atom.variable)?.[side];
      const found = limit && recurse(limit, side);
      return found
        ? { ...found, attained: side }
        : typeLimit(atom.variable.type as IntegerScalar, side);
    }
    case 'wrap': {
      const [least, greatest] = limitsOf(atom.type);
      const [low, high] = [recurse(atom.operand, 'low'), recurse(atom.operand, 'high')];
      const facts = ranging.facts();
      const fits =
        low &&
        high &&
        facts.provesAtMost(least, low.value) &&
        facts.provesAtMost(high.value, greatest);
      return fits ? { low, high }[side] : typeLimit(atom.type, side);
    }
    case 'min':
    case 'max': {
      const [left, right] = [recurse(atom.left, side), recurse(atom.right, side)];
      if ((atom.kind === 'min') === (side === 'low')) return either(side, left, right);
      if (!left || !right) return loosely(left ?? right);
      const attained = together(left.attained, right.attained);
      return { value: left.value[atom.kind](right.value), attained };
    }
    case 'div': {
      const size = (): Polynomial => atom.left.max(atom.left.negated());
      if ([...atom.right.variables].some(ranging.rangeOf)) {
        const isNatural = signOf(atom.left, ranging) > 0 && signOf(atom.right, ranging) > 0;
        const low = isNatural ? poly(0) : size().negated();
        return loosely(recurse(side === 'low' ? low : size(), side));
      }
      const at = (end: Side): Extreme | undefined => {
        const dividend = recurse(atom.left, end);
        return dividend && { ...dividend, value: dividend.value.div(atom.right) };
      };
      return signOf(atom.right, ranging) > 0 ? at(side) : either(side, at('low'), at('high'));
    }
    case 'mod': {
      const { left, right } = atom;
      const isNatural = signOf(left, ranging) > 0;
      if (side === 'low' && isNatural) return { value: poly(0), attained: 'nowhere' };
      const greatest = (signOf(right, ranging) > 0 ? right : right.max(right.negated())).minus(1);
      const low = greatest.negated().max(left.min(0));
      return loosely(
        recurse(side === 'low' ? low : greatest.min(isNatural ? left : left.max(0)), side),
      );
    }
  }
}

/** The limits of wider types say nothing useful about a subscript. */
function typeLimit(type: IntegerScalar, side: Side): Extreme | undefined {
  const limit = limitsOf(type)[side === 'low' ? 0 : 1];
  return bytesOf(type) === 1 || limit === 0n
    ? { value: poly(limit), attained: 'nowhere' }
    : undefined;
}

/** 1 if never negative, -1 if never positive, 0 if unknown. */
function signOf(value: Polynomial, { facts }: Ranging): number {
  if (value.constant !== undefined) return value.constant < 0n ? -1 : 1;
  if (facts().provesNonNegative(value)) return 1;
  return facts().provesNonNegative(value.negated()) ? -1 : 0;
}

/** The more extreme of two candidates. */
function either(side: Side, first?: Extreme, second?: Extreme): Extreme | undefined {
  if (!first || !second) return undefined;
  const value = side === 'low' ? first.value.min(second.value) : first.value.max(second.value);
  const shared = together(first.attained, second.attained);
  const areMet = first.attained !== 'nowhere' && second.attained !== 'nowhere';
  return { value, attained: shared === 'nowhere' && areMet ? 'somewhere' : shared };
}

/** Where two bounds are met at once. */
function together(first: Attained, second: Attained): Attained {
  if (first === 'everywhere') return second;
  if (second === 'everywhere') return first;
  return first === second && first !== 'somewhere' ? first : 'nowhere';
}

function loosely(extreme: Extreme | undefined): Extreme | undefined {
  return extreme && { ...extreme, attained: 'nowhere' };
}
