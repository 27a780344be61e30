// Complex numbers as pairs of reals, with the arithmetic of C's Annex G.

import type { Span } from '../../frontend/source/span.js';
import type { ArithmeticOperator, Expression, ExpressionOf } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import {
  and,
  assign,
  binary,
  compare,
  constant,
  convert,
  load,
  negate,
  or,
  read,
  select,
  store,
  TRUE,
  when,
} from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar } from '../../symbolic/variable.js';
import type { Lowering } from './context.js';
import { lowerScalar } from './expressions.js';
import { apply, formatOf, test } from './float-formats.js';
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
  const overflows = [left.real, left.imaginary].flatMap((x) =>
    [right.real, right.imaginary].map((y) => test('isinf', times(x, y))),
  );
  return withInfinities(
    lowering,
    product(left, right),
    or(isInfinite(left), isInfinite(right), ...overflows),
    () => scaled(product(direction(left), direction(right)), constant(left.real.type, Infinity)),
  );
}

function product({ real: a, imaginary: b }: Complex, { real: c, imaginary: d }: Complex): Complex {
  return { real: minus(times(a, c), times(b, d)), imaginary: plus(times(a, d), times(b, c)) };
}

function quotient(lowering: Lowering, left: Complex, right: Complex): Complex {
  const { type } = right.real;
  if (lowering.semantics.reassociates) return smithQuotient(lowering, left, right);
  // The methods are those of GCC 12's library, which Clang also links, so the bits are the host's.
  const [top, bottom] = type === 'float' ? [left, right] : rescaled(lowering, left, right);
  const plain = (type === 'float' ? widenedQuotient : smithQuotient)(lowering, top, bottom);
  const [zero, infinity] = [constant(type, 0), constant(type, Infinity)];
  const isByZero = complexEquality(bottom, fromReal(zero));
  const isBounded = (z: Complex): Value =>
    and(test('isfinite', z.real), test('isfinite', z.imaginary));
  const vanishes = and(isBounded(top), isInfinite(bottom));
  return withInfinities(
    lowering,
    plain,
    or(isByZero, vanishes, and(isInfinite(top), isBounded(bottom))),
    () => {
      const turned = product(direction(top), direction(conjugate(bottom)));
      const general = scaled(turned, select(vanishes, zero, infinity));
      const unbounded = scaled(top, apply('copysign', infinity, bottom.real));
      return {
        real: select(isByZero, unbounded.real, general.real),
        imaginary: select(isByZero, unbounded.imaginary, general.imaginary),
      };
    },
  );
}

/** The textbook formula in `double`, where no product of two floats overflows. */
function widenedQuotient(lowering: Lowering, left: Complex, right: Complex): Complex {
  const [top, bottom] = [converted('double', left), converted('double', right)];
  const norm = lowering.save(product(bottom, conjugate(bottom)).real, 'norm');
  const { real, imaginary } = product(top, conjugate(bottom));
  return converted('float', { real: over(real, norm), imaginary: over(imaginary, norm) });
}

/** Smith's method, which divides by the larger part of the divisor so that no square overflows. */
function smithQuotient(lowering: Lowering, left: Complex, right: Complex): Complex {
  const [{ real: a, imaginary: b }, { real: c, imaginary: d }] = [left, right];
  const isSteep = lowering.save(compare('<', apply('fabs', c), apply('fabs', d)), 'steep');
  const large = lowering.save(select(isSteep, d, c), 'large');
  const small = lowering.save(select(isSteep, c, d), 'small');
  const ratio = lowering.save(over(small, large), 'ratio');
  const scale = lowering.save(plus(times(small, ratio), large), 'scale');
  const isPrecise = lowering.semantics.reassociates
    ? TRUE
    : compare('>', apply('fabs', ratio), constant(c.type, formatOf(c.type).least));
  const timesRatio = (x: Value): Value =>
    lowering.save(select(isPrecise, times(x, ratio), times(small, over(x, large))), 'part');
  const [p, q] = [timesRatio(a), timesRatio(b)];
  return {
    real: over(select(isSteep, plus(p, b), plus(q, a)), scale),
    imaginary: over(select(isSteep, minus(q, a), minus(b, p)), scale),
  };
}

/** Both operands times one power of 2, which keeps Smith's method clear of the ends of the range. */
function rescaled(lowering: Lowering, left: Complex, right: Complex): [Complex, Complex] {
  const { type } = right.real;
  const { least, greatest, epsilon } = formatOf(type);
  const isBelow = (limit: number, x: Value): Value =>
    compare('<', apply('fabs', x), constant(type, limit));
  const [c, d] = [apply('fabs', right.real), apply('fabs', right.imaginary)];
  const size = lowering.save(select(compare('<', c, d), d, c), 'size');
  const hasRoom = and(
    ...[left.real, left.imaginary, size].map((x) => isBelow((greatest / 2) * epsilon, x)),
  );
  const isTiny = or(
    isBelow(epsilon, size),
    and(hasRoom, or(isBelow(least, left.real), isBelow(least, left.imaginary))),
  );
  const unlessTiny = select(
    compare('>=', size, constant(type, greatest / 2)),
    constant(type, 0.5),
    constant(type, 1),
  );
  const factor = lowering.save(select(isTiny, constant(type, 1 / epsilon), unlessTiny), 'factor');
  return [saved(lowering, scaled(left, factor)), saved(lowering, scaled(right, factor))];
}

/** Where the plain formula gives NaN twice from an infinite operand, C wants an infinity or a zero. */
function withInfinities(
  lowering: Lowering,
  plain: Complex,
  isSpecial: Value,
  recover: () => Complex,
): Complex {
  if (lowering.semantics.reassociates) return plain;
  const [real, imaginary] = [
    newVariable('re', plain.real.type),
    newVariable('im', plain.real.type),
  ];
  const set = (value: Complex): ReturnType<typeof assign>[] => [
    assign(real, value.real),
    assign(imaginary, value.imaginary),
  ];
  const isLost = and(test('isnan', read(real)), test('isnan', read(imaginary)), isSpecial);
  lowering.emit(...set(plain), ...when(isLost, set(recover())));
  return { real: read(real), imaginary: read(imaginary) };
}

function isInfinite({ real, imaginary }: Complex): Value {
  const isOne = (part: Value): Value =>
    part.kind === 'constant'
      ? constant('bool', Number(Math.abs(Number(part.value)) === Infinity))
      : test('isinf', part);
  return or(isOne(real), isOne(imaginary));
}

/** An infinite number with each infinite part made 1 and the other 0; any other with NaN made 0. */
function direction(value: Complex): Complex {
  const part = (each: Value): Value => {
    const { type } = each;
    const unit = apply('copysign', convert(type, test('isinf', each)), each);
    return select(or(isInfinite(value), test('isnan', each)), unit, each);
  };
  return { real: part(value.real), imaginary: part(value.imaginary) };
}

function scaled({ real, imaginary }: Complex, factor: Value): Complex {
  return { real: times(factor, real), imaginary: times(factor, imaginary) };
}

export function conjugate({ real, imaginary }: Complex): Complex {
  return { real, imaginary: negate(imaginary) };
}
