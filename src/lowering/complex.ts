// Complex numbers as pairs of reals, with the arithmetic of C's Annex G.

import type { Span } from '../frontend/span.js';
import type { ArithmeticOperator, Expression, ExpressionOf } from '../frontend/tree.js';
import type { CType } from '../frontend/types.js';
import {
  and,
  assign,
  binary,
  call,
  compare,
  constant,
  convert,
  load,
  negate,
  or,
  read,
  select,
  store,
  when,
} from '../ir/build.js';
import type { Value } from '../ir/value.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar } from '../symbolic/variable.js';
import type { Lowering } from './context.js';
import { lowerScalar } from './expressions.js';
import { addressOf, locate, placeAt, readScalar, writeScalar } from './objects.js';
import { scalarOf } from './representation.js';

export interface Complex {
  readonly real: Value;
  readonly imaginary: Value;
  /** A real operand takes part without its zero imaginary part, which matters for infinities. */
  readonly isReal?: boolean;
}

export const plus = (left: Value, right: Value): Value => binary('+', left, right);
export const minus = (left: Value, right: Value): Value => binary('-', left, right);
export const times = (left: Value, right: Value): Value => binary('*', left, right);
export const over = (left: Value, right: Value): Value => binary('/', left, right);

function partType(type: CType, span: Span): Scalar {
  return scalarOf(type.kind === 'complex' ? type.element : type, span);
}

/** Any arithmetic expression, as a complex number. */
export function lowerComplex(lowering: Lowering, expression: Expression): Complex {
  const part = partType(expression.type, expression.span);
  if (expression.kind === 'update') return lowerUpdate(lowering, expression);
  if (expression.type.kind !== 'complex') return fromReal(lowerScalar(lowering, expression));
  switch (expression.kind) {
    case 'imaginary':
      return { real: constant(part, 0), imaginary: constant(part, expression.value) };
    case 'convert':
      return { ...converted(part, lowerComplex(lowering, expression.operand)), isReal: false };
    case 'unary': {
      const { real, imaginary } = lowerComplex(lowering, expression.operand);
      return {
        real: expression.operator === '-' ? negate(real) : real,
        imaginary: negate(imaginary),
      };
    }
    case 'binary': {
      const left = lowerComplex(lowering, expression.left);
      return complexArithmetic(
        lowering,
        expression.operator,
        left,
        lowerComplex(lowering, expression.right),
      );
    }
    default:
      return readComplex(addressOf(lowering, expression), part, expression.span);
  }
}

function fromReal(real: Value): Complex {
  return { real, imaginary: constant(real.type, 0), isReal: true };
}

function converted(part: Scalar, value: Complex): Complex {
  return { ...value, real: convert(part, value.real), imaginary: convert(part, value.imaginary) };
}

function readComplex(address: Polynomial, part: Scalar, span: Span): Complex {
  const at = (offset: number): Value => load(placeAt(address.plus(offset), part, span));
  return { real: at(0), imaginary: at(bytesOf(part)) };
}

export function writeComplex(
  lowering: Lowering,
  address: Polynomial,
  value: Complex,
  span: Span,
): void {
  const { real, imaginary } = saved(lowering, value);
  lowering.emit(
    store(placeAt(address, real.type, span), real),
    store(placeAt(address.plus(bytesOf(real.type)), real.type, span), imaginary),
  );
}

export function saved(lowering: Lowering, value: Complex): Complex {
  return {
    ...value,
    real: lowering.save(value.real, 're'),
    imaginary: lowering.save(value.imaginary, 'im'),
  };
}

function lowerUpdate(lowering: Lowering, update: ExpressionOf<'update'>): Complex {
  const { target, operationType, span } = update;
  if (operationType.kind !== 'complex') return fromReal(lowerScalar(lowering, update));
  const location = locate(lowering, target);
  const part = partType(target.type, span);
  const address =
    target.type.kind === 'complex' && location.kind === 'memory' ? location.address : undefined;
  const old = saved(
    lowering,
    address ? readComplex(address, part, span) : fromReal(readScalar(lowering, location)),
  );
  const widened = converted(partType(operationType, span), old);
  const exact = complexArithmetic(
    lowering,
    update.operator,
    widened,
    lowerComplex(lowering, update.value),
  );
  const result = saved(lowering, converted(part, exact));
  if (address) writeComplex(lowering, address, result, span);
  else writeScalar(lowering, location, result.real);
  return update.postfix ? old : result;
}

export function complexEquality(left: Complex, right: Complex): Value {
  return and(compare('==', left.real, right.real), compare('==', left.imaginary, right.imaginary));
}

export function complexArithmetic(
  lowering: Lowering,
  operator: ArithmeticOperator,
  first: Complex,
  second: Complex,
): Complex {
  if (operator === '+' || operator === '-') {
    const alone = operator === '+' ? second.imaginary : negate(second.imaginary);
    const both = first.isReal ? alone : binary(operator, first.imaginary, second.imaginary);
    return {
      real: binary(operator, first.real, second.real),
      imaginary: second.isReal ? first.imaginary : both,
    };
  }
  const [left, right] = [saved(lowering, first), saved(lowering, second)];
  if (right.isReal) {
    return {
      real: binary(operator, left.real, right.real),
      imaginary: binary(operator, left.imaginary, right.real),
    };
  }
  if (operator === '/') return quotient(lowering, left, right);
  if (left.isReal)
    return { real: times(left.real, right.real), imaginary: times(left.real, right.imaginary) };
  return withInfinities(
    lowering,
    product(left, right),
    or(isInfinite(left), isInfinite(right)),
    () => scaled(product(direction(left), direction(right)), Infinity),
  );
}

function product({ real: a, imaginary: b }: Complex, { real: c, imaginary: d }: Complex): Complex {
  return { real: minus(times(a, c), times(b, d)), imaginary: plus(times(a, d), times(b, c)) };
}

/** Smith's method, which scales by the larger part of the divisor so that no square overflows. */
function quotient(lowering: Lowering, left: Complex, right: Complex): Complex {
  const [{ real: a, imaginary: b }, { real: c, imaginary: d }] = [left, right];
  const magnitude = (value: Value): Value => call('fabs', value.type, value);
  const isSteep = lowering.save(compare('<', magnitude(c), magnitude(d)), 'steep');
  const ratio = lowering.save(select(isSteep, over(c, d), over(d, c)), 'ratio');
  const scale = lowering.save(
    select(isSteep, plus(times(c, ratio), d), plus(times(d, ratio), c)),
    'scale',
  );
  const real = over(select(isSteep, plus(times(a, ratio), b), plus(times(b, ratio), a)), scale);
  const imaginary = over(
    select(isSteep, minus(times(b, ratio), a), minus(b, times(a, ratio))),
    scale,
  );
  const zero = constant(c.type, 0);
  const isByZero = complexEquality(right, fromReal(zero));
  return withInfinities(
    lowering,
    { real, imaginary },
    or(isByZero, isInfinite(left), isInfinite(right)),
    () => {
      const turned = product(direction(left), direction({ real: c, imaginary: negate(d) }));
      const factor = select(isInfinite(right), zero, constant(c.type, Infinity));
      const unbounded = call('copysign', c.type, constant(c.type, Infinity), c);
      const part = (own: Value, general: Value): Value =>
        select(isByZero, times(unbounded, own), times(factor, general));
      return { real: part(a, turned.real), imaginary: part(b, turned.imaginary) };
    },
  );
}

/** Where the plain formula gives NaN twice from an infinite operand, C wants an infinity or a zero. */
function withInfinities(
  lowering: Lowering,
  plain: Complex,
  isSpecial: Value,
  recover: () => Complex,
): Complex {
  if (lowering.outside.target.reassociates) return plain;
  const [real, imaginary] = [
    newVariable('re', plain.real.type),
    newVariable('im', plain.real.type),
  ];
  const set = (value: Complex): ReturnType<typeof assign>[] => [
    assign(real, value.real),
    assign(imaginary, value.imaginary),
  ];
  const isLost = and(
    call('isnan', 'bool', read(real)),
    call('isnan', 'bool', read(imaginary)),
    isSpecial,
  );
  lowering.emit(...set(plain), ...when(isLost, set(recover())));
  return { real: read(real), imaginary: read(imaginary) };
}

function isInfinite({ real, imaginary }: Complex): Value {
  const test = (part: Value): Value =>
    part.kind === 'constant'
      ? constant('bool', Number(Math.abs(Number(part.value)) === Infinity))
      : call('isinf', 'bool', part);
  return or(test(real), test(imaginary));
}

/** An infinite number with each infinite part made 1 and the other 0; any other with NaN made 0. */
function direction(value: Complex): Complex {
  const part = (each: Value): Value => {
    const { type } = each;
    const unit = call('copysign', type, convert(type, call('isinf', 'bool', each)), each);
    return select(or(isInfinite(value), call('isnan', 'bool', each)), unit, each);
  };
  return { real: part(value.real), imaginary: part(value.imaginary) };
}

function scaled({ real, imaginary }: Complex, factor: number): Complex {
  return {
    real: times(constant(real.type, factor), real),
    imaginary: times(constant(real.type, factor), imaginary),
  };
}
