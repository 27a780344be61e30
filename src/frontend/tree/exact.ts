// Floating-point values as exact fractions, for constants of formats that a `number` cannot hold.

/** Finite and not zero, with a positive `bottom`. */
export interface Fraction {
  readonly top: bigint;
  readonly bottom: bigint;
}

/** Zeros, infinities and NaN are numbers. */
export type Exact = Fraction | number;

/** An IEEE 754 binary format, by the bits of its significand and the limit of its exponent. */
export interface Format {
  readonly precision: number;
  readonly maxExponent: number;
}

export const SINGLE: Format = { precision: 24, maxExponent: 128 };
export const DOUBLE: Format = { precision: 53, maxExponent: 1024 };
export const QUADRUPLE: Format = { precision: 113, maxExponent: 16384 };

export function fraction(top: bigint, bottom = 1n): Exact {
  if (top === 0n) return 0;
  return bottom < 0n ? { top: -top, bottom: -bottom } : { top, bottom };
}

export function exactOf(value: bigint | number): Exact {
  if (typeof value === 'bigint') return fraction(value);
  if (value === 0 || !Number.isFinite(value)) return value;
  let [top, bottom] = [value, 1n];
  while (!Number.isInteger(top)) [top, bottom] = [2 * top, 2n * bottom];
  return fraction(BigInt(top), bottom);
}

/** A number of the same class and sign. */
function standIn(value: Exact): number {
  return typeof value === 'number' ? value : value.top < 0n ? -1 : 1;
}

function bitsOf(value: bigint): number {
  return (value < 0n ? -value : value).toString(2).length;
}

/** The nearest value of a format, with ties to even. */
export function rounded(value: Exact, { precision, maxExponent }: Format): Exact {
  if (typeof value === 'number') return value;
  const sign = standIn(value);
  const [top, { bottom }] = [BigInt(sign) * value.top, value];
  const scaled = (exponent: number): [bigint, bigint] =>
    exponent < 0 ? [top << BigInt(-exponent), bottom] : [top, bottom << BigInt(exponent)];
  let exponent = Math.max(bitsOf(top) - bitsOf(bottom) - precision, 3 - maxExponent - precision);
  let [a, b] = scaled(exponent);
  if (a / b >= 1n << BigInt(precision)) [a, b] = scaled(++exponent);
  const [whole, twiceRest] = [a / b, 2n * (a % b)];
  const digits = twiceRest > b || (twiceRest === b && whole % 2n === 1n) ? whole + 1n : whole;
  if (digits === 0n) return sign * 0;
  if (bitsOf(digits) + exponent > maxExponent) return sign * Infinity;
  const [signed, scale] = [BigInt(sign) * digits, 1n << BigInt(Math.abs(exponent))];
  return exponent < 0 ? fraction(signed, scale) : fraction(signed * scale);
}

/** The nearest value of a format that is no wider than `double`. */
export function toNumber(value: Exact, format: Format): number {
  const nearest = rounded(value, format);
  if (typeof nearest === 'number') return nearest;
  return Number(nearest.top) * 2 ** (1 - bitsOf(nearest.bottom));
}

export function negated(value: Exact): Exact {
  return typeof value === 'number' ? -value : { ...value, top: -value.top };
}

export function sum(a: Exact, b: Exact): Exact {
  if (typeof a !== 'number' && typeof b !== 'number')
    return fraction(a.top * b.bottom + b.top * a.bottom, a.bottom * b.bottom);
  if (typeof a === 'number' && typeof b === 'number') return a + b;
  return a === 0 ? b : b === 0 ? a : standIn(a) + standIn(b);
}

export function product(a: Exact, b: Exact): Exact {
  if (typeof a === 'number' || typeof b === 'number') return standIn(a) * standIn(b);
  return fraction(a.top * b.top, a.bottom * b.bottom);
}

export function quotient(a: Exact, b: Exact): Exact {
  return product(a, typeof b === 'number' ? 1 / b : fraction(b.bottom, b.top));
}

/** Two numbers that compare as the two values do. */
export function comparable(a: Exact, b: Exact): [number, number] {
  if (typeof a === 'number' || typeof b === 'number') return [standIn(a), standIn(b)];
  return [standIn(sum(a, negated(b))), 0];
}
