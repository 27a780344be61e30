// Vector forms of the math functions that CPU devices are slow at: PoCL's `pow` takes longer for each
// lane than the C library's. They need a fused multiply-add, so other devices go lane by lane.
//
// Lanes with unusual operands call the scalar built-in. PoCL's vector `pow`, `tan`, `fmod` and
// `remainder` give wrong results for such operands, or for the lanes beside them.

import type { Scalar } from '../../symbolic/variable.js';
import type { Program } from './program.js';
import { roundingFunction } from './rounding.js';
import type { VectorPrinter } from './vectors.js';

type Real = 'float' | 'double';

/** How one precision spells things. */
interface Spelling {
  readonly type: Real;
  /** The vector type, and that of its masks. */
  readonly real: string;
  readonly mask: string;
  /** The test of a whole mask. */
  readonly allLanes: string;
  /** The number of lanes. */
  readonly lanes: string;
  /** A name at the vectors' width. */
  readonly wide: (stem: string) => string;
  /** A number in every lane. */
  readonly all: (value: number) => string;
  /** Statements that leave a polynomial's value in a new variable. The constant term comes first. */
  readonly horner: (name: string, at: string, coefficients: readonly number[]) => string[];
  /** Defines another of these functions, and gives its name. */
  readonly use: (name: string) => string;
}

const BODIES: Readonly<Record<string, (spelling: Spelling) => string[]>> = {
  sin: (spelling) => sine(spelling, 'sin'),
  cos: (spelling) => sine(spelling, 'cos'),
  tan: tangent,
  pow: power,
  fmod: (spelling) => residue(spelling, 'fmod'),
  remainder: (spelling) => residue(spelling, 'remainder'),
  erf: errorFunction,
  erfc: errorComplement,
};

/** What to call in place of a built-in, if anything. */
export function mathFunction(
  name: string,
  type: Scalar,
  vectors: VectorPrinter,
  program: Program,
): string | undefined {
  const body = BODIES[name];
  if (!body || (type !== 'float' && type !== 'double')) return undefined;
  const real = vectors.typeName(type);
  const all = (value: number): string =>
    `(${real})(${type === 'float' ? `${value.toExponential(8)}f` : value.toExponential()})`;
  const lines = body({
    type,
    real,
    mask: vectors.typeName(type === 'float' ? 'int' : 'long'),
    allLanes: vectors.laneTest('all'),
    lanes: vectors.count(),
    wide: (stem) => vectors.widened(stem),
    all,
    horner: (sum, at, coefficients) => evaluation(sum, at, coefficients.map(all), real),
    use: (other) =>
      mathFunction(other, type, vectors, program) ??
      roundingFunction(other, type, 'vector', program) ??
      other,
  });
  const own = `omp2cl_${name}_${type}`;
  return program.define(own, [
    '',
    `${vectors.kernelAttribute()} __attribute__((noinline))`,
    `static ${real} ${own}(${operandsOf(name)
      .map((each) => `${real} ${each}`)
      .join(', ')}) {`,
    '#if (defined __FMA__ || defined __aarch64__) && defined cl_khr_fp64',
    ...lines.map((line) => `  ${line}`),
    '#else',
    `  ${real} result;`,
    `  for (int lane = 0; lane < ${vectors.count()}; lane++) ${oneLane(name)}`,
    '  return result;',
    '#endif',
    '}',
  ]);
}

function operandsOf(name: string): string[] {
  return ['pow', 'fmod', 'remainder'].includes(name) ? ['x', 'y'] : ['x'];
}

function oneLane(name: string): string {
  return `result[lane] = ${name}(${operandsOf(name)
    .map((each) => `${each}[lane]`)
    .join(', ')});`;
}

/** The leading terms, which decide the rounding, come last and one at a time. */
const SERIAL_TERMS = 4;

/** Horner's rule. A long polynomial takes its small terms in pairs, which halves the wait. */
function evaluation(sum: string, at: string, terms: readonly string[], real: string): string[] {
  const serial = terms.length > 2 * SERIAL_TERMS ? SERIAL_TERMS + (terms.length % 2) : terms.length;
  const pairs = terms
    .slice(serial)
    .flatMap((term, k, rest) => (k % 2 ? [] : `fma(${at}, ${rest[k + 1]}, ${term})`));
  const steps = [
    ...terms.slice(0, serial).map((term) => [at, term]),
    ...pairs.map((pair) => [`${at} * ${at}`, pair]),
  ];
  return steps
    .reverse()
    .map(([factor, term], k) =>
      k === 0 ? `${real} ${sum} = ${term};` : `${sum} = fma(${sum}, ${factor}, ${term});`,
    );
}

/** Pi / 2, as a sum of numbers of the type. */
const QUARTER_TURN = {
  float: [1.5707963705062866, -4.371138828673793e-8, -1.7151245100058819e-15],
  double: [1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33],
} as const;

/** Takes whole quarter turns off, keeping the rounding error in `low`, and sums both Taylor series. */
function sine(spelling: Spelling, name: 'sin' | 'cos'): string[] {
  const { type, real, mask, all, horner, wide } = spelling;
  const [terms, limit, digits] = type === 'float' ? [5, 3e4, 23] : [8, 1e9, 52];
  const [first, second, third] = QUARTER_TURN[type];
  const series = (power: number): number[] =>
    Array.from({ length: terms }, (_, at) => (at % 2 ? 1 : -1) / factorial(power + 2 * at));
  const rounder = all(1.5 * 2 ** digits);
  const bits = wide(type === 'float' ? 'as_int' : 'as_long');
  return [
    `${real} shifted = fma(x, ${all(2 / Math.PI)}, ${rounder}), turns = shifted - ${rounder};`,
    `${mask} quadrant = ${bits}(shifted)${name === 'cos' ? ' + 1' : ''};`,
    `${real} rough = fma(turns, ${all(-first)}, x), rest = turns * ${all(second)};`,
    `${real} r = rough - rest, square = r * r;`,
    `${real} low = rough - r - rest - fma(turns, ${all(second)}, -rest);`,
    `low = fma(turns, ${all(-third)}, low);`,
    ...horner('odd', 'square', series(3)),
    ...horner('even', 'square', series(2)),
    'odd = r + fma(r * square, odd, low), even = 1 + fma(square, even, -r * low);',
    `${real} result = select(odd, even, (quadrant & 1) != 0);`,
    'result = select(result, -result, (quadrant & 2) != 0);',
    ...(name === 'sin' ? ['result = select(result, x, x == 0);'] : []),
    ...unlessUnusual(spelling, `fabs(x) < ${all(limit)}`, name),
  ];
}

/** The vector built-in is sound while no lane needs a long reduction of its angle. */
function tangent(spelling: Spelling): string[] {
  const { real, all } = spelling;
  const isSmall = `fabs(x) < ${all(100)}`;
  return [
    `${real} result = tan(select(${all(0)}, x, ${isSmall}));`,
    ...unlessUnusual(spelling, isSmall, 'tan'),
  ];
}

/** A result in range proves that the rounded quotient was right, and it is then exact. */
function residue(spelling: Spelling, name: 'fmod' | 'remainder'): string[] {
  const { real, all, use } = spelling;
  const [rounding, inRange] =
    name === 'fmod' ? ['trunc', '(rest >= 0) & (rest < b)'] : ['rint', '2 * fabs(rest) < b'];
  return [
    `${real} a = fabs(x), b = fabs(y), rest = fma(-${use(rounding)}(a / b), b, a);`,
    `${real} result = rest * copysign(${all(1)}, x);`,
    ...unlessUnusual(spelling, inRange, name),
  ];
}

function power(spelling: Spelling): string[] {
  const { type, real, mask, all } = spelling;
  const rounder = all(type === 'float' ? 1.5 * 2 ** 23 : 1.5 * 2 ** 52);
  const bits = spelling.wide(type === 'float' ? 'as_int' : 'as_long');
  return [
    `${real} a = fabs(x), shifted = y + ${rounder};`,
    ...(type === 'float' ? floatPower(spelling) : doublePower(spelling)),
    `${mask} is_whole = shifted - ${rounder} == y, is_odd = is_whole & ((${bits}(shifted) & 1) != 0);`,
    `result = select(result, ${all(0)}, x == 0);`,
    'result = select(result, copysign(result, x), is_odd);',
    ...unlessUnusual(
      spelling,
      `(fabs(y) < ${all(1e6)}) & select(fits & ((x > 0) | is_whole), y > 0, x == 0)`,
      'pow',
    ),
  ];
}

/** `2^(y log2 a)` in double precision, from the same series as below, but with fewer terms. */
function floatPower({ real, mask, wide }: Spelling): string[] {
  const [long, double] = [wide('long'), wide('double')];
  const [bits, number, widen] = [wide('as_long'), wide('as_double'), wide('convert_double')];
  const all = (value: number): string => `(${double})(${value.toExponential()})`;
  const series = (length: number, term: (at: number) => number): string[] =>
    Array.from({ length }, (_, at) => all(term(at)));
  const logarithm = series(7, (at) => 2 / Math.LN2 / (2 * at + 1));
  const exponential = series(9, (at) => Math.LN2 ** at / factorial(at));
  const rounder = all(1.5 * 2 ** 52);
  return [
    `${long} exponent = (${bits}(${widen}(a)) - ${bits}(${all(Math.SQRT1_2)})) >> 52;`,
    `${double} m = ${number}(${bits}(${widen}(a)) - (exponent << 52));`,
    `${double} s = (m - 1) / (m + 1), square = s * s;`,
    ...evaluation('series', 'square', logarithm, double),
    `${double} product = ${widen}(y) * fma(s, series, ${widen}(exponent));`,
    `product = select(product, copysign(${all(200)}, product), fabs(product) > 200);`,
    `${double} whole = product + ${rounder}, fraction = product - (whole - ${rounder});`,
    ...evaluation('scale', 'fraction', exponential, double),
    `${real} result = ${wide('convert_float')}(${number}(${bits}(scale) + (${bits}(whole) << 52)));`,
    `${mask} fits = a <= FLT_MAX;`,
  ];
}

/**
 * With `a = m * 2^e` and `s = (m - 1) / (m + 1)`, the logarithm is `e ln 2 + 2 (s + s^3 / 3 + ...)`.
 * An exponent of up to 700 magnifies its error, so each of the first terms has a `_low` part.
 */
function doublePower({ real, mask, all, horner, wide }: Spelling): string[] {
  const [bits, number] = [wide('as_long'), wide('as_double')];
  const [ln2, third] = [all(Math.LN2), all(1 / 3)];
  return [
    `${mask} is_tiny = a < DBL_MIN, scaled = ${bits}(select(a, a * 0x1p54, is_tiny));`,
    `${mask} exponent = (scaled - ${bits}(${all(Math.SQRT1_2)})) >> 52;`,
    `${real} m = ${number}(scaled - (exponent << 52));`,
    `${real} e = ${wide('convert_double')}(exponent - (is_tiny & 54));`,
    `${real} above = m - 1, inverse = 1 / (m + 1), s = above * inverse;`,
    `${real} s_low = fma(-s, above, fma(s, ${all(-2)}, above)) * inverse;`,
    `${real} square = s * s, cube = square * s, term = cube * ${third};`,
    `${real} cube_low = fma(fma(s, s, -square), s, fma(square, s, -cube));`,
    `${real} term_low = fma(cube_low, ${third}, fma(term, ${all(-3)}, cube) * ${third});`,
    ...horner(
      'tail',
      'square',
      Array.from({ length: 11 }, (_, at) => 1 / (2 * at + 5)),
    ),
    `tail = fma(tail, cube * square, fma(s_low, fma(square, square, square), s_low) + term_low);`,
    `${real} half_log = s + term, half_low = s - half_log + term + tail;`,
    `${real} whole = e * ${ln2}, sum = whole + 2 * half_log;`,
    `${real} sum_low = whole - sum + 2 * half_log + 2 * half_low;`,
    `sum_low += fma(e, ${all(2.3190468138462996e-17)}, fma(e, ${ln2}, -whole));`,
    `${real} logarithm = sum + sum_low, logarithm_low = sum - logarithm + sum_low;`,
    `${real} product = y * logarithm, result = exp(product);`,
    'result = fma(result, fma(y, logarithm_low, fma(y, logarithm, -product)), result);',
    `${mask} fits = (a <= DBL_MAX) & (product < 700);`,
  ];
}

/**
 * Chebyshev interpolants of `(1 + 2 a) exp(a^2) erfc(a) - 1` in `(a - pivot) / (a + pivot)`, the
 * form of Shepherd and Laframboise, up to where `erfc` underflows.
 */
// prettier-ignore
const COMPLEMENT = {
  float: { pivot: 2, end: 10.5, coefficients: [
    0.276978377, -0.0927639562, -0.166030427, 0.16405506, -0.0542140764, -0.00806145042,
    0.00866313716, 0.00132829174, -0.0012623772, -0.000423322257,
  ] },
  double: { pivot: 4, end: 27.5, coefficients: [
    0.2329951186255525, -0.13962111684056286, 0.015379652102621091, 0.0680970542547336,
    -0.10103906603637362, 0.09373283499690535, -0.0663303658110103, 0.03716751556105671,
    -0.016197734065502876, 0.005031969765051122, -0.0007577732963739462, -0.00019925553476007838,
    0.0001506220523230599, -2.4403160497192634e-5, -1.1224293594679385e-5, 5.718067004785881e-6,
    3.006053020270926e-7, -8.356886054802244e-7, 6.326381936013845e-8, 1.1597564919712835e-7,
    -7.796210935750394e-9, -1.3952812123042382e-8, -1.907388627007971e-9,
  ] },
} as const;

function errorComplement({ type, real, all, horner }: Spelling): string[] {
  const { pivot, end, coefficients } = COMPLEMENT[type];
  return [
    `${real} a = select(fabs(x), ${all(end)}, fabs(x) > ${all(end)});`,
    `${real} square = a * a, decay = exp(-square), width = fma(a, ${all(2)}, ${all(1)});`,
    `${real} inverse = 1 / (a + ${pivot}), t = (a - ${pivot}) * inverse;`,
    `t = fma(fma(-t, a, fma(t + 1, ${all(-pivot)}, a)), inverse, t);`,
    ...horner('scaled', 't', coefficients),
    'scaled = 1 + fma(1 + scaled, fma(-a, a, square), scaled);',
    `${real} result = scaled / width * decay;`,
    'return select(result, 2 - result, x < 0);',
  ];
}

/** Chebyshev interpolants of `erf(x) / x - 1` in `x^2`, up to 1. */
// prettier-ignore
const NEAR_ZERO = {
  float: [
    0.128379166, -0.376126267, 0.112835947, -0.026854212, 0.00518908742, -0.000801686429,
    7.87587506e-5,
  ],
  double: [
    0.12837916709551256, -0.37612638903183543, 0.11283791670945006, -0.02686617064323777,
    0.0052239776071164225, -0.0008548325975389692, 0.00012055294904839707, -1.492473690741966e-5,
    1.6447424703317362e-6, -1.6208483801871705e-7, 1.3720064546777686e-8, -7.795898827002142e-10,
  ],
} as const;

function errorFunction({ type, real, horner, use }: Spelling): string[] {
  return [
    `${real} square = x * x, far = copysign(1 - ${use('erfc')}(fabs(x)), x);`,
    ...horner('near', 'square', NEAR_ZERO[type]),
    'return select(far, fma(near, x, x), square < 1);',
  ];
}

function unlessUnusual({ mask, allLanes, lanes }: Spelling, test: string, name: string): string[] {
  return [
    `${mask} is_usual = ${test};`,
    `if (${allLanes}(is_usual)) return result;`,
    '#pragma unroll 1',
    `for (int lane = 0; lane < ${lanes}; lane++)`,
    `  if (!is_usual[lane]) ${oneLane(name)}`,
    'return result;',
  ];
}

function factorial(n: number): number {
  return n < 2 ? 1 : n * factorial(n - 1);
}
