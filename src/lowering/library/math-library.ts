// The pure functions of the C library, and the compilers' built-ins, as OpenCL built-ins.

import type { Target } from '../../frontend/tree/unit.js';
import {
  and,
  binary,
  call,
  compare,
  constant,
  convert,
  negate,
  not,
  or,
  select,
} from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import { bytesOf, type Scalar } from '../../symbolic/variable.js';
import { apply, formatOf, test } from '../c/float-formats.js';

/** Operands are safe to use twice. The result is converted to the call's type afterwards. */
type PureFunction = (x: Value, y: Value, z: Value) => Value;

/** Those that OpenCL has under the same name, by their number of operands. */
const SAME_NAME = [
  'acos acosh asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp2 exp10 expm1 fabs floor ' +
    'lgamma log log10 log2 logb rint round sin sinh sqrt tan tanh trunc',
  'atan2 copysign fdim fmax fmin fmod hypot nextafter remainder',
  'fma',
];

const scale: PureFunction = (x, y) => apply('ldexp', x, convert('int', y));
const magnitude: PureFunction = (x) => select(compare('<', x, constant(x.type, 0)), negate(x), x);
const int = (value: number): Value => constant('int', value);

/** Compilers square by multiplying, which is exact where a device's `pow` need not be. */
function power(x: Value, y: Value): Value {
  return y.kind === 'constant' && y.value === 2 ? binary('*', x, x) : apply('pow', x, y);
}

/** A tiny operand is its own result. PoCL loses the sign of the smallest. */
export function logOnePlus(x: Value): Value {
  const isTiny = compare('<', apply('fabs', x), constant(x.type, formatOf(x.type).least));
  return select(isTiny, x, apply('log1p', x));
}

/** Below zero the sign alternates, also where the result underflows and PoCL drops it. */
function gamma(x: Value): Value {
  const half = binary('*', apply('floor', x), constant(x.type, 0.5));
  const isNegative = and(
    test('signbit', x),
    or(compare('!=', half, apply('floor', half)), not(convert('bool', x))),
  );
  return apply(
    'copysign',
    apply('tgamma', x),
    select(isNegative, constant(x.type, -1), constant(x.type, 1)),
  );
}

/** By the name of the `double` version; the `float` one ends in `f`. */
export const FLOATING_FUNCTIONS: ReadonlyMap<string, PureFunction> = new Map<string, PureFunction>([
  ...SAME_NAME.flatMap((names, at) =>
    names
      .split(' ')
      .map((name): [string, PureFunction] => [
        name,
        (x, ...rest) => apply(name, x, ...rest.slice(0, at)),
      ]),
  ),
  ['pow', power],
  ['log1p', logOnePlus],
  ['tgamma', gamma],
  ['nearbyint', (x) => apply('rint', x)],
  ['lrint', (x) => apply('rint', x)],
  ['llrint', (x) => apply('rint', x)],
  ['lround', (x) => apply('round', x)],
  ['llround', (x) => apply('round', x)],
  ['ldexp', scale],
  ['scalbn', scale],
  ['isnan', (x) => test('isnan', x)],
  ['isinf', signedInfinity],
  ['isinf_sign', signedInfinity],
  ['isfinite', (x) => test('isfinite', x)],
  ['finite', (x) => test('isfinite', x)],
  ['isnormal', (x) => test('isnormal', x)],
  ['signbit', (x) => test('signbit', x)],
  ['isgreater', (x, y) => compare('>', x, y)],
  ['isgreaterequal', (x, y) => compare('>=', x, y)],
  ['isless', (x, y) => compare('<', x, y)],
  ['islessequal', (x, y) => compare('<=', x, y)],
  ['islessgreater', (x, y) => or(compare('<', x, y), compare('>', x, y))],
  ['isunordered', (x, y) => or(test('isnan', x), test('isnan', y))],
]);

function signedInfinity(x: Value): Value {
  return select(test('isinf', x), select(test('signbit', x), int(-1), int(1)), int(0));
}

const unsigned = (x: Value): Value => convert(bytesOf(x.type) === 8 ? 'ulong' : 'uint', x);
const lowestBit = (x: Value): Value => binary('&', unsigned(x), negate(unsigned(x)));
const trailingZeros = (x: Value): Value =>
  convert('int', apply('popcount', binary('-', lowestBit(x), unsigned(constant(x.type, 1)))));

function swapBytes(x: Value): Value {
  const [word, bytes] = [unsigned(x), bytesOf(x.type)];
  const bits = (count: number): Value => constant(word.type, count);
  return Array.from({ length: bytes }, (_, at) =>
    binary(
      '<<',
      binary('&', binary('>>', word, bits(8 * at)), bits(255)),
      bits(8 * (bytes - 1 - at)),
    ),
  ).reduce((high, low) => binary('|', high, low));
}

const inEachWidth = (name: string, pure: PureFunction): [string, PureFunction][] =>
  ['', 'l', 'll'].map((suffix) => [name + suffix, pure]);

export const INTEGER_FUNCTIONS: ReadonlyMap<string, PureFunction> = new Map<string, PureFunction>([
  ...['abs', 'labs', 'llabs', 'imaxabs'].map((name): [string, PureFunction] => [name, magnitude]),
  ...inEachWidth('popcount', (x) => apply('popcount', unsigned(x))),
  ...inEachWidth('parity', (x) =>
    binary('&', convert('int', apply('popcount', unsigned(x))), int(1)),
  ),
  ...inEachWidth('clz', (x) => apply('clz', unsigned(x))),
  ...inEachWidth('ctz', trailingZeros),
  ...inEachWidth('ffs', (x) =>
    select(convert('bool', x), binary('+', trailingZeros(x), int(1)), int(0)),
  ),
  ...[16, 32, 64].map((width): [string, PureFunction] => [`bswap${width}`, swapBytes]),
]);

export const FLOATING_CONSTANTS: ReadonlyMap<string, number> = new Map([
  ['huge_val', Infinity],
  ['inf', Infinity],
  ['nan', NaN],
]);

/** `ilogb`. Each C library and each device has its own answers for zero and for NaN. */
export function integerLogarithm(x: Value, { ofZero, ofNaN }: Target['ilogb']): Value {
  const ofNumber = select(convert('bool', x), call('ilogb', 'int', x), int(ofZero));
  return select(test('isnan', x), int(ofNaN), ofNumber);
}

/** The exponent that `frexp` stores. */
export function binaryExponent(x: Value): Value {
  const hasNone = or(compare('==', x, constant(x.type, 0)), not(test('isfinite', x)));
  return select(hasNone, int(0), binary('+', call('ilogb', 'int', x), int(1)));
}

/** The fraction that `modf` returns. */
export function fractionalPart(x: Value): Value {
  const fraction = select(test('isinf', x), constant(x.type, 0), binary('-', x, apply('trunc', x)));
  return apply('copysign', fraction, x);
}

/** `answers` are for NaN, infinite, normal, subnormal and zero, as `__builtin_fpclassify` takes them. */
export function classify(x: Value, answers: readonly Value[], type: Scalar): Value {
  const tests = [test('isnan', x), test('isinf', x), test('isnormal', x), convert('bool', x)];
  const answer = (at: number): Value => convert(type, answers[at] ?? int(0));
  return tests.reduceRight((rest, each, at) => select(each, answer(at), rest), answer(4));
}
