// The functions of <complex.h>, from real ones. They agree with the C library for finite arguments.

import { call, compare, constant, negate, select } from '../ir/build.js';
import type { Value } from '../ir/value.js';
import { complexArithmetic, over, plus, saved, times, type Complex } from './complex.js';
import type { Lowering } from './context.js';

type ComplexFunction = (lowering: Lowering, z: Complex, w: Complex) => Complex | Value;

const apply = (name: string, ...operands: [Value, ...Value[]]): Value =>
  call(name, operands[0].type, ...operands);
const modulus = (z: Complex): Value => apply('hypot', z.real, z.imaginary);
const argument = (z: Complex): Value => apply('atan2', z.imaginary, z.real);
const logarithm = (z: Complex): Complex => ({
  real: apply('log', modulus(z)),
  imaginary: argument(z),
});

function exponential(lowering: Lowering, { real, imaginary }: Complex): Complex {
  const size = lowering.save(apply('exp', real), 'size');
  return {
    real: times(size, apply('cos', imaginary)),
    imaginary: times(size, apply('sin', imaginary)),
  };
}

function squareRoot(lowering: Lowering, z: Complex): Complex {
  const [zero, half] = [constant(z.real.type, 0), constant(z.real.type, 0.5)];
  const large = lowering.save(
    apply('sqrt', times(half, plus(modulus(z), apply('fabs', z.real)))),
    'large',
  );
  const small = select(
    compare('==', large, zero),
    zero,
    over(times(half, apply('fabs', z.imaginary)), large),
  );
  const isLeft = compare('<', z.real, zero);
  return {
    real: select(isLeft, small, large),
    imaginary: apply('copysign', select(isLeft, large, small), z.imaginary),
  };
}

function power(lowering: Lowering, z: Complex, w: Complex): Complex {
  const result = exponential(
    lowering,
    saved(lowering, complexArithmetic(lowering, '*', w, logarithm(z))),
  );
  const zero = constant(z.real.type, 0);
  const unlessZero = (part: Value): Value => select(compare('==', modulus(z), zero), zero, part);
  return { real: unlessZero(result.real), imaginary: unlessZero(result.imaginary) };
}

/** `first(re) * second(im)`, the shape of each part of the trigonometric functions. */
const mixed = (z: Complex, first: string, second: string): Value =>
  times(apply(first, z.real), apply(second, z.imaginary));

/** By the name of the `double` version. */
export const COMPLEX_FUNCTIONS: ReadonlyMap<string, ComplexFunction> = new Map<
  string,
  ComplexFunction
>([
  ['creal', (_, z) => z.real],
  ['cimag', (_, z) => z.imaginary],
  ['cabs', (_, z) => modulus(z)],
  ['carg', (_, z) => argument(z)],
  ['conj', (_, z) => ({ real: z.real, imaginary: negate(z.imaginary) })],
  ['complex', (_, z, w) => ({ real: z.real, imaginary: w.real })],
  ['cexp', exponential],
  ['clog', (_, z) => logarithm(z)],
  ['csqrt', squareRoot],
  ['cpow', power],
  ['csin', (_, z) => ({ real: mixed(z, 'sin', 'cosh'), imaginary: mixed(z, 'cos', 'sinh') })],
  [
    'ccos',
    (_, z) => ({ real: mixed(z, 'cos', 'cosh'), imaginary: negate(mixed(z, 'sin', 'sinh')) }),
  ],
  ['csinh', (_, z) => ({ real: mixed(z, 'sinh', 'cos'), imaginary: mixed(z, 'cosh', 'sin') })],
  ['ccosh', (_, z) => ({ real: mixed(z, 'cosh', 'cos'), imaginary: mixed(z, 'sinh', 'sin') })],
]);
