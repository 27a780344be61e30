// The functions of <complex.h>, from real ones, with the special values of C's Annex G. No
// intermediate result overflows or underflows where the final one does not.

import {
  and,
  assign,
  compare,
  constant,
  negate,
  not,
  or,
  read,
  select,
  when,
} from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import { newVariable } from '../../symbolic/variable.js';
import {
  complexArithmetic,
  conjugate,
  minus,
  over,
  plus,
  saved,
  times,
  type Complex,
} from '../c/complex.js';
import type { Lowering } from '../c/context.js';
import { apply, formatOf, test } from '../c/float-formats.js';
import { logOnePlus } from './math-library.js';

type ComplexFunction = (lowering: Lowering, z: Complex, w: Complex) => Complex | Value;

const like = ({ type }: Value, number: number): Value => constant(type, number);
const isZero = (x: Value): Value => compare('==', x, like(x, 0));
const isAbove = (x: Value, limit: number): Value => compare('>', x, like(x, limit));
const isBelow = (x: Value, limit: number): Value => compare('<', x, like(x, limit));
const modulus = (z: Complex): Value => apply('hypot', z.real, z.imaginary);
const argument = (z: Complex): Value => apply('atan2', z.imaginary, z.real);
const swapped = (z: Complex): Complex => ({ real: z.imaginary, imaginary: z.real });

/** `z` times a power of 4 that keeps its modulus normal, and a way to pick by that power. */
function inRange(
  lowering: Lowering,
  z: Complex,
): { scaled: Complex; byFactor: (amount: (factor: number) => number) => Value } {
  const { least, greatest, epsilon } = formatOf(z.real.type);
  const size = lowering.save(
    apply('fmax', apply('fabs', z.real), apply('fabs', z.imaginary)),
    'size',
  );
  const byFactor = (amount: (factor: number) => number): Value =>
    select(
      isAbove(size, greatest / 4),
      like(size, amount(1 / 4)),
      select(isBelow(size, 2 * least), like(size, amount(4 / epsilon ** 2)), like(size, amount(1))),
    );
  const factor = lowering.save(byFactor(Number), 'factor');
  const scaled = { real: times(z.real, factor), imaginary: times(z.imaginary, factor) };
  return { scaled: saved(lowering, scaled), byFactor };
}

function squareRoot(lowering: Lowering, z: Complex): Complex {
  const { scaled, byFactor } = inRange(lowering, z);
  const root = apply(
    'sqrt',
    times(like(z.real, 0.5), plus(modulus(scaled), apply('fabs', scaled.real))),
  );
  const height = apply('fabs', z.imaginary);
  const isUnbounded = test('isinf', height);
  const large = lowering.save(
    select(
      isUnbounded,
      height,
      times(
        root,
        byFactor((factor) => 1 / Math.sqrt(factor)),
      ),
    ),
    'large',
  );
  const small = lowering.save(
    select(or(isUnbounded, isZero(large)), large, over(height, plus(large, large))),
    'small',
  );
  const isLeft = isBelow(z.real, 0);
  return {
    real: select(isLeft, small, large),
    imaginary: apply('copysign', select(isLeft, large, small), z.imaginary),
  };
}

function logarithm(lowering: Lowering, z: Complex): Complex {
  const { scaled, byFactor } = inRange(lowering, z);
  const size = lowering.save(modulus(scaled), 'modulus');
  // Near the unit circle the modulus has lost the digits that matter. `|z|^2 - 1` keeps them.
  const square = (x: Value): readonly [Value, Value] => {
    const rounded = lowering.save(times(x, x), 'square');
    return [rounded, apply('fma', x, x, negate(rounded))];
  };
  const [[a, aError], [b, bError]] = [square(z.real), square(z.imaginary)];
  const rough = plus(minus(apply('fmax', a, b), like(a, 1)), apply('fmin', a, b));
  const excess = lowering.save(plus(rough, plus(aError, bError)), 'excess');
  return {
    real: select(
      and(isAbove(size, 0.7), isBelow(size, 1.5)),
      times(like(size, 0.5), logOnePlus(excess)),
      minus(apply('log', size), byFactor(Math.log)),
    ),
    imaginary: argument(z),
  };
}

/** Multiplies by `exp`, `sinh` or `cosh` of `x`, which may overflow where the product does not. */
function growth(
  lowering: Lowering,
  name: 'exp' | 'sinh' | 'cosh',
  x: Value,
): (factor: Value) => Value {
  const [first, fourthRoot] = [newVariable(name, x.type), newVariable('fourth_root', x.type)];
  const [exponent, root] = [name === 'exp' ? x : apply('fabs', x), read(fourthRoot)];
  const share = name === 'exp' ? root : times(like(x, 0.5), root);
  lowering.emit(
    assign(first, apply(name, x)),
    assign(fourthRoot, like(x, 1)),
    ...when(isAbove(exponent, Math.floor(Math.log(formatOf(x.type).greatest))), [
      assign(fourthRoot, apply('exp', times(like(x, 0.25), exponent))),
      assign(first, name === 'sinh' ? apply('copysign', share, x) : share),
    ]),
  );
  return (given) => {
    const factor = lowering.save(given, 'factor');
    const product = [read(first), root, root, root].reduce(times, factor);
    // A sine of zero is exact, so its product is zero even with an infinity or a NaN.
    const zero = name === 'sinh' ? times(factor, apply('copysign', like(x, 1), x)) : factor;
    return select(isZero(factor), zero, product);
  };
}

/** `value`, or `limit` where the real part settles it although the angle is infinite or NaN. */
function unlessSettled(z: Complex, isSettled: Value, limit: Value, value: Value): Value {
  return select(and(not(test('isfinite', z.imaginary)), isSettled), limit, value);
}

function exponential(lowering: Lowering, z: Complex): Complex {
  const { real: x, imaginary: y } = z;
  const grown = growth(lowering, 'exp', x);
  const vanishes = compare('==', x, like(x, -Infinity));
  return {
    real: unlessSettled(z, test('isinf', x), apply('fmax', x, like(x, 0)), grown(apply('cos', y))),
    imaginary: unlessSettled(z, vanishes, apply('copysign', like(x, 0), y), grown(apply('sin', y))),
  };
}

function hyperbolicSine(lowering: Lowering, z: Complex): Complex {
  const { real: x, imaginary: y } = z;
  const real = growth(lowering, 'sinh', x)(apply('cos', y));
  return {
    real: unlessSettled(
      z,
      or(isZero(x), test('isinf', x)),
      select(isZero(x), x, like(x, Infinity)),
      real,
    ),
    imaginary: growth(lowering, 'cosh', x)(apply('sin', y)),
  };
}

function hyperbolicCosine(lowering: Lowering, z: Complex): Complex {
  const { real: x, imaginary: y } = z;
  const real = growth(lowering, 'cosh', x)(apply('cos', y));
  const imaginary = growth(lowering, 'sinh', x)(apply('sin', y));
  return {
    real: unlessSettled(z, test('isinf', x), like(x, Infinity), real),
    imaginary: unlessSettled(z, isZero(x), like(x, 0), imaginary),
  };
}

function power(lowering: Lowering, z: Complex, w: Complex): Complex {
  const exponent = complexArithmetic(lowering, '*', w, logarithm(lowering, z));
  return exponential(lowering, saved(lowering, exponent));
}

/** By the name of the `double` version. */
export const COMPLEX_FUNCTIONS: ReadonlyMap<string, ComplexFunction> = new Map<
  string,
  ComplexFunction
>([
  ['creal', (_, z) => z.real],
  ['cimag', (_, z) => z.imaginary],
  ['cabs', (_, z) => modulus(z)],
  ['carg', (_, z) => argument(z)],
  ['conj', (_, z) => conjugate(z)],
  ['complex', (_, z, w) => ({ real: z.real, imaginary: w.real })],
  ['cexp', exponential],
  ['clog', logarithm],
  ['csqrt', squareRoot],
  ['cpow', power],
  ['csinh', hyperbolicSine],
  ['ccosh', hyperbolicCosine],
  ['csin', (lowering, z) => swapped(hyperbolicSine(lowering, swapped(z)))],
  [
    'ccos',
    (lowering, z) => hyperbolicCosine(lowering, { real: negate(z.imaginary), imaginary: z.real }),
  ],
]);
