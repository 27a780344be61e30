// Every floating-point function that kernels support, on NaN, infinities, signed zeros, subnormal
// and huge numbers, against the host's C library: as vectors for CPUs, and as scalars for GPUs.
import { describe, expect, test } from 'vitest';
import { COMPLEX_FUNCTIONS } from '../../src/lowering/library/complex-library.js';
import { FLOATING_FUNCTIONS } from '../../src/lowering/library/math-library.js';
import { buildText, type Program } from '../support/program.js';
import type { RunOptions } from '../support/run.js';

/** An expression in `x`, `y`, `z = x + iy` and `w = u + iv`, with `$` for a suffix; and its ULPs. */
type Case = readonly [expression: string, ulps: number];

const each = (names: string, operands: string, ulps: number) =>
  names.split(' ').map((name): Case => [`${name}$(${operands})`, ulps]);
const exact = (...expressions: string[]) => expressions.map((text): Case => [text, 0]);
/** C leaves a conversion undefined where the value does not fit. */
const within = (limit: string, expression: string) => `x > -1 && x < ${limit} ? ${expression} : 0`;

/** The ULPs are OpenCL's limits, and one for the host. */
const REAL: readonly Case[] = [
  ...each('ceil fabs floor logb nearbyint rint round sqrt trunc ilogb', 'x', 0),
  ...each('lrint llrint lround llround', 'x', 0),
  ...each('acos acosh asin asinh atan atanh cbrt cos cosh sin sinh tan tanh', 'x', 6),
  ...each('exp exp2 exp10 expm1 log log10 log1p log2', 'x', 4),
  ...each('erf erfc lgamma tgamma', 'x', 17),
  ...each('copysign fdim fmod nextafter remainder', 'x, y', 0),
  ...each('atan2 hypot', 'x, y', 7),
  ...each('pow', 'x, y', 17),
  ...each('ldexp scalbn', 'x, n', 0),
  ...each('fma', 'x, y, -x', 0),
  // Which of two zeros is the larger is left open.
  ...exact('x == 0 && y == 0 ? 0 : fmax$(x, y)', 'x == 0 && y == 0 ? 0 : fmin$(x, y)'),
  ...exact('pow$(x, 2)', 'x + y', 'x - y', 'x * y', 'x / y', '-x', '0 - x', 'x + 0', 'x * 0'),
  ...exact(
    'x < y ? x : y',
    'x < y ? y : x',
    'x < 0 ? -x : x',
    '!(x < y)',
    'x != y',
    '!x',
    'x && y',
  ),
  ...exact('isnan(x) != 0', 'isinf(x)', '__builtin_isinf_sign(x)', 'isfinite(x) != 0'),
  ...exact('finite$(x) != 0', 'isnormal(x) != 0', 'signbit(x) != 0', 'fpclassify(x)'),
  ...exact('isgreater(x, y)', 'isgreaterequal(x, y)', 'isless(x, y)', 'islessequal(x, y)'),
  ...exact('islessgreater(x, y)', 'isunordered(x, y)', '(float)x', '(double)x', '(_Bool)x'),
  ...exact(within('0x1p31', '(int)x + (int)-x / 2'), within('0x1p32', '(unsigned)x')),
  ...exact(within('0x1p63', '(long)-x'), within('0x1p64', '(unsigned long)x')),
  ...exact('frexp$(x, &e)', '(frexp$(x, &e), isfinite(x) ? e : 0)'),
  ...exact('modf$(x, &s)', '(modf$(x, &s), s)'),
  ['(sincos$(x, &s, &c), s)', 6],
  ['(sincos$(x, &s, &c), c)', 6],
];

const COMPLEX: readonly Case[] = [
  ...each('creal cimag conj', 'z', 0),
  ...each('cabs carg csqrt', 'z', 8),
  ...each('cexp clog csin ccos csinh ccosh', 'z', 16),
  ...exact(
    'z + w',
    'z - w',
    'z * w',
    'z * x',
    'z / y',
    'x - w',
    '-z',
    'z == w',
    '__builtin_complex(x, y)',
  ),
  ...exact('z / w', 'x / w'),
  // The exponent magnifies the last bit of the logarithm, so it is either small or not finite.
  ['cpow$(z, __builtin_complex(isfinite(u) ? (real)0.5 : u, isfinite(v) ? (real)0.25 : v))', 32768],
  ['cpow$(z, 0 * w)', 16],
];

const TYPES = [
  { real: 'float', suffix: 'f', limits: 'FLT' },
  { real: 'double', suffix: '', limits: 'DBL' },
] as const;

const EDGES = '0, 1, 0.5, 3, INFINITY, NAN, LIMIT(TRUE_MIN), LIMIT(MIN), LIMIT(MAX)';
const OTHERS = `2, 1.5, 2.5, 0.5 - LIMIT(EPSILON) / 4, 1 + LIMIT(EPSILON), 1 - LIMIT(EPSILON) / 2,
  1 / LIMIT(EPSILON) + 1, LIMIT(MIN) / 3, LIMIT(MAX) / 3, 1e-20, 1e-5, 9.5, 26.75, 34.5, 88.5, 89.25, 100,
  170.5, 709.5, 710.25, 740, 1025, 0x1p31, 0x1p63, 1e22`;

function programOf({ real, suffix, limits }: (typeof TYPES)[number], isComplex: boolean) {
  const cases = isComplex ? COMPLEX : REAL;
  const computing = (results: string) => `for (int i = 0; i < N; i++) {
    real x = xs[i], y = ys[i], u = us[i], v = vs[i], s, c;
    ${real} complex z = __builtin_complex(x, y), w = __builtin_complex(u, v), r;
    int n = ns[i], e;
    ${cases
      .map(([text], at) => [text.replaceAll('$', suffix), `${results}[${at}]`])
      .map(([value, row]) =>
        isComplex
          ? `r = ${value}; ${row}[0][i] = creal(r), ${row}[1][i] = cimag(r);`
          : `${row}[0][i] = ${value};`,
      )
      .join('\n    ')}
  }`;
  return `#define _GNU_SOURCE
#include <complex.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
typedef ${real} real;
#define LIMIT(name) ${limits}_##name
static const real sizes[] = {${EDGES}, ${OTHERS}}, edges[] = {${EDGES}};
static const int exponents[] = {0, 1, -1, 127, -149, 300, -1074, 1023, 2100, -2100, 2147483647, -2147483647 - 1, 24};
static const struct { const char *text; double ulps; } cases[] = {
  ${cases.map(([text, ulps]) => `{"${text.replaceAll('$', suffix)}", ${ulps}}`).join(', ')}};
enum { SIZES = 2 * sizeof sizes / sizeof *sizes, EDGES = 2 * sizeof edges / sizeof *edges };
/* All pairs of sizes, and then all fours of edges, or the pairs again with other neighbours. */
enum { PAIRS = SIZES * SIZES, N = PAIRS + ${isComplex ? 'EDGES * EDGES * EDGES * EDGES' : 'PAIRS'} };
static real xs[N], ys[N], us[N], vs[N], got[${cases.length}][2][N], wanted[${cases.length}][2][N];
static int ns[N];

static real signed_size(int at) { return at % 2 ? -sizes[at / 2] : sizes[at / 2]; }

static int agree(real a, real b, double ulps, int has_sign) {
  if (isnan(a) || isnan(b)) return isnan(a) && isnan(b);
  if (has_sign && !signbit(a) != !signbit(b)) return 0;
  return a == b || fabs(a - b) <= ulps * fmax(fmin(fabs(b), LIMIT(MAX)) * LIMIT(EPSILON), LIMIT(TRUE_MIN));
}

int main(void) {
  for (int i = 0; i < N; i++) {
    int base = i < PAIRS ? SIZES : ${isComplex ? 'EDGES' : 'SIZES'};
    int at = i < PAIRS ? i : (i - PAIRS) * 1009 % (N - PAIRS);
    xs[i] = signed_size(at % base), ys[i] = signed_size(at / base % base);
    us[i] = i < PAIRS ? 0.5 : signed_size(at / base / base % base);
    vs[i] = i < PAIRS ? 0.25 : signed_size(at / base / base / base);
    ns[i] = exponents[at / base % 13];
  }
#pragma omp parallel for
  ${computing('got')}
  ${computing('wanted')}
  for (int at = 0; at < ${cases.length}; at++)
    for (int i = 0, shown = 0; i < N && shown < 3; i++) {
      real a = got[at][0][i], b = got[at][1][i], c = wanted[at][0][i], d = wanted[at][1][i];
      /* Beside a NaN, C leaves the sign of a zero open. */
      if (agree(a, c, cases[at].ulps, !isnan(d)) && agree(b, d, cases[at].ulps, !isnan(c))) continue;
      ${
        isComplex
          ? 'printf("%s at (%g, %g), (%g, %g) is (%.9g, %.9g), not (%.9g, %.9g)\\n", cases[at].text, xs[i], ys[i], us[i], vs[i], a, b, c, d);'
          : 'printf("%s at %.9g, %.9g, %d is %.17g, not %.17g\\n", cases[at].text, xs[i], ys[i], ns[i], a, c);'
      }
      shown++;
    }
}
`;
}

test('the tables name every function', () => {
  const texts = [...REAL, ...COMPLEX].map(([text]) => text).join(' ');
  const names = [...FLOATING_FUNCTIONS.keys(), ...COMPLEX_FUNCTIONS.keys()];
  expect(names.filter((name) => !new RegExp(`(\\b|_)${name}[$(]`).test(texts))).toEqual([]);
});

async function expectAgreement(program: Program, options: RunOptions) {
  const { status, stdout, stderr, launches } = await program.run(options);
  expect(status, stderr).toBe(0);
  expect(launches).toBeGreaterThan(0);
  expect.soft(stdout).toBe('');
}

describe.for(TYPES)('$real', (type) => {
  test('real functions', async () => {
    const program = await buildText(programOf(type, false));
    expect(JSON.stringify(await program.explain())).toContain('vectorise');
    await expectAgreement(program, {});
    await expectAgreement(program, { discrete: true });
  });

  // They are made of real functions, so one kind of device will do.
  test('complex functions', async () => {
    await expectAgreement(await buildText(programOf(type, true)), { discrete: true });
  });
});
