// C expressions. Side effects become statements, and what is left is a pure value.

import { constantValue, truthValue } from '../../frontend/tree/constant.js';
import type { Span } from '../../frontend/source/span.js';
import type { ArithmeticOperator, Expression, ExpressionOf } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import * as build from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Value } from '../../ir/value.js';
import { spend } from '../../symbolic/budget.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import {
  bytesOf,
  isInteger,
  isUnsigned,
  newVariable,
  type Scalar,
} from '../../symbolic/variable.js';
import { alwaysFails, lowerCall } from './calls.js';
import { complexEquality, lowerComplex, writeComplex } from './complex.js';
import type { Lowering } from './context.js';
import { functionAddress } from './function-pointers.js';
import { sameExpression } from '../../openmp/mentions.js';
import {
  addressOf,
  bytesOfType,
  evaluateInto,
  locate,
  newObject,
  newStorage,
  pointerValue,
  readScalar,
  writeScalar,
  type Location,
} from './objects.js';
import { isBoolean, scalarFor, scalarOf } from './representation.js';
import { lowerSequence } from './statements.js';

/** An integer, a real floating value or a pointer. */
export function lowerScalar(lowering: Lowering, expression: Expression): Value {
  spend(1);
  const { span } = expression;
  if (expression.kind === 'unparsed') throw notUnderstood(expression.description, span);
  const type = scalarOf(expression.type, span);
  const reading = lowering.atomicReading;
  if (reading && sameExpression(expression, reading.location)) return build.read(reading.old);
  const expanded = lowering.extensions.lowerLibraryMacro(lowering, expression);
  if (expanded) return expanded;
  const scalar = (operand: Expression): Value => lowerScalar(lowering, operand);
  switch (expression.kind) {
    case 'integer':
    case 'floating':
      return build.constant(type, expression.value);
    case 'part':
      return lowerComplex(lowering, expression.operand)[expression.part];
    case 'address':
    case 'decay':
      if (expression.operand.kind === 'function')
        return functionAddress(lowering, expression.operand.function);
      return pointerValue(addressOf(lowering, expression.operand));
    case 'convert':
      return lowerConversion(lowering, expression, type);
    case 'unary':
      if (expression.operator === '!')
        return build.convert(type, lowerCondition(lowering, expression));
      if (expression.operator === '~') return build.complement(scalar(expression.operand));
      return isInteger(type) && lowering.semantics.wraps
        ? arithmetic(lowering, '-', build.constant(type, 0), scalar(expression.operand))
        : build.negate(scalar(expression.operand));
    case 'binary':
      return arithmetic(
        lowering,
        expression.operator,
        scalar(expression.left),
        scalar(expression.right),
      );
    case 'compare':
    case 'logical':
      return build.convert(type, lowerCondition(lowering, expression));
    case 'offset':
      return moved(lowering, expression, scalar(expression.pointer), expression.index);
    case 'difference': {
      const { left, right } = expression;
      const bytes = lowering.address(scalar(left)).minus(lowering.address(scalar(right)));
      return build.index(bytes.div(strideOf(lowering, left.type, span)), type);
    }
    case 'assign':
    case 'update':
      return lowerAssignment(lowering, expression);
    case 'conditional':
      return lowerChoice(lowering, expression);
    case 'comma':
    case 'statements':
      return scalar(afterLeadIn(lowering, expression));
    case 'call':
      return readScalar(lowering, lowerCall(lowering, expression));
    case 'sizeof':
      return build.index(bytesOfType(lowering, expression.measured, span), type);
    default:
      return readScalar(lowering, locate(lowering, expression));
  }
}

export function notUnderstood(description: string, span: Span): Refusal {
  return new Refusal(
    'unsupported-construct',
    span,
    `holds C that omp2cl does not understand (${description})`,
  );
}

/** Any scalar, tested against zero. */
export function lowerCondition(lowering: Lowering, expression: Expression): Value {
  if (expression.kind === 'unary' && expression.operator === '!') {
    return build.not(lowerCondition(lowering, expression.operand));
  }
  const tested = expression.kind === 'compare' ? expression.left : expression;
  const folded = scalarFor(tested.type) ? undefined : truthValue(expression);
  if (folded !== undefined) return folded ? build.TRUE : build.FALSE;
  if (expression.kind === 'compare') {
    const { operator, left, right } = expression;
    if (left.type.kind === 'complex' || right.type.kind === 'complex') {
      const equal = complexEquality(lowerComplex(lowering, left), lowerComplex(lowering, right));
      return operator === '==' ? equal : build.not(equal);
    }
    return build.compare(operator, lowerScalar(lowering, left), lowerScalar(lowering, right));
  }
  if (expression.kind === 'logical') return lowerLogical(lowering, expression);
  if (expression.type.kind !== 'complex')
    return build.convert('bool', lowerScalar(lowering, expression));
  const { real, imaginary } = lowerComplex(lowering, expression);
  return build.or(build.convert('bool', real), build.convert('bool', imaginary));
}

/** A struct, a union or a complex number that is no lvalue: the address of a copy. */
export function lowerAggregate(lowering: Lowering, expression: Expression): Polynomial {
  const { type, span } = expression;
  switch (expression.kind) {
    case 'comma':
    case 'statements':
      return addressOf(lowering, afterLeadIn(lowering, expression));
    case 'assign':
    case 'call':
    case 'conditional': {
      const location = aggregateLocation(lowering, expression);
      if (location.kind === 'memory') return location.address;
      break;
    }
    default:
      if (
        expression.kind === 'convert' &&
        type.kind === 'record' &&
        expression.operand.type.kind === 'record'
      ) {
        return addressOf(lowering, expression.operand);
      }
      if (type.kind !== 'complex' || expression.kind === 'unparsed') break;
      return spilled(lowering, expression);
  }
  throw notUnderstood(expression.kind === 'unparsed' ? expression.description : span.text, span);
}

function spilled(lowering: Lowering, expression: Expression): Polynomial {
  const address = newObject(lowering, 'value', expression.type, expression.span);
  writeComplex(lowering, address, lowerComplex(lowering, expression), expression.span);
  return address;
}

function aggregateLocation(
  lowering: Lowering,
  expression: ExpressionOf<'assign' | 'call' | 'conditional'>,
): Location {
  if (expression.kind === 'call') return lowerCall(lowering, expression);
  if (expression.kind === 'conditional') {
    return chosenInto(lowering, expression, lowerCondition(lowering, expression.condition));
  }
  const target = locate(lowering, expression.target);
  evaluateInto(lowering, target, expression.value);
  return target;
}

/** Evaluates an expression whose value is not used. */
export function lowerEffect(lowering: Lowering, expression: Expression): void {
  const effectOf = (operand: Expression) => (): void => lowerEffect(lowering, operand);
  const branch = (operand: Expression): ReturnType<Lowering['body']> =>
    alwaysFails(operand)
      ? [{ kind: 'trap' }]
      : lowering.body(() => lowering.attempt(effectOf(operand)));
  switch (expression.kind) {
    case 'assign':
      return evaluateInto(lowering, locate(lowering, expression.target), expression.value);
    case 'update':
      if (expression.operationType.kind === 'complex') break;
      return updateInPlace(lowering, expression);
    case 'call':
      return void lowerCall(lowering, expression, false);
    case 'convert':
      return lowerEffect(lowering, expression.operand);
    case 'comma':
      return [expression.left, expression.right].forEach((each) => lowerEffect(lowering, each));
    case 'statements':
      lowerSequence(lowering, expression.body);
      return expression.result && lowerEffect(lowering, expression.result);
    case 'conditional': {
      const condition = lowerCondition(lowering, expression.condition);
      return lowering.emit(
        ...build.when(condition, branch(expression.then), branch(expression.otherwise)),
      );
    }
    case 'logical': {
      const left = lowerCondition(lowering, expression.left);
      return lowering.emit(
        ...build.when(
          expression.operator === '&&' ? left : build.not(left),
          branch(expression.right),
        ),
      );
    }
    case 'variable':
    case 'integer':
    case 'sizeof':
      return;
    default:
      break;
  }
  if (expression.type.kind === 'complex' || expression.kind === 'update')
    lowerComplex(lowering, expression);
  else if (expression.type.kind === 'record') addressOf(lowering, expression);
  else lowerScalar(lowering, expression);
}

/** Lowers all but the last operand, which gives the value. */
function afterLeadIn(
  lowering: Lowering,
  expression: ExpressionOf<'comma' | 'statements'>,
): Expression {
  if (expression.kind === 'comma') {
    lowerEffect(lowering, expression.left);
    return expression.right;
  }
  lowerSequence(lowering, expression.body);
  if (!expression.result)
    throw notUnderstood('a statement expression with no value', expression.span);
  return expression.result;
}

function lowerConversion(
  lowering: Lowering,
  expression: ExpressionOf<'convert'>,
  type: Scalar,
): Value {
  const { operand, span } = expression;
  // GCC spells `DBL_MAX` as a `long double` with a cast, and no device needs that type for it.
  const folded = scalarFor(operand.type) ? undefined : constantValue(expression);
  if (folded !== undefined) return build.constant(type, folded);
  if (isBoolean(expression.type)) return build.convert(type, lowerCondition(lowering, operand));
  if (operand.type.kind === 'complex')
    return build.convert(type, lowerComplex(lowering, operand).real);
  const value = build.convert(type, lowerScalar(lowering, operand));
  if (
    expression.type.kind === 'pointer' &&
    operand.type.kind !== 'pointer' &&
    value.kind !== 'constant'
  ) {
    throw new Refusal('pointer-origin', span, 'makes a pointer from an integer');
  }
  return value;
}

export function arithmetic(
  lowering: Lowering,
  operator: ArithmeticOperator,
  left: Value,
  given: Value,
): Value {
  const { type } = left;
  const right = build.convert(type, given);
  const mayOverflow = isInteger(type) && !isUnsigned(type) && ['+', '-', '*'].includes(operator);
  if (!mayOverflow || !lowering.semantics.wraps) return build.binary(operator, left, right);
  const unsigned = bytesOf(type) === 8 ? 'ulong' : 'uint';
  return build.convert(
    type,
    build.binary(operator, build.convert(unsigned, left), build.convert(unsigned, right)),
  );
}

function strideOf(lowering: Lowering, pointer: CType, span: Span): Polynomial {
  return bytesOfType(lowering, pointer.kind === 'pointer' ? pointer.target : pointer, span);
}

function moved(
  lowering: Lowering,
  { operator, type, span }: ExpressionOf<'offset' | 'update'>,
  pointer: Value,
  count: Expression,
): Value {
  const address = lowering.address(pointer);
  // Addresses are computed modulo 2^64, so a 64-bit index that wraps means a step back.
  const elements = lowering.polynomial(lowerScalar(lowering, count)).modulo64();
  const signed = elements.constant === undefined ? elements : elements.wrap('long');
  const bytes = signed.times(strideOf(lowering, type, span));
  return pointerValue(operator === '-' ? address.minus(bytes) : address.plus(bytes));
}

/** The value that `target op= value` stores, given the target's old one. */
export function updatedValue(
  lowering: Lowering,
  update: ExpressionOf<'update'>,
  old: Value,
): Value {
  const { operator, operationType, value, target, span } = update;
  if (target.type.kind === 'pointer') return moved(lowering, update, old, value);
  const widened = build.convert(scalarOf(operationType, span), old);
  const result = arithmetic(lowering, operator, widened, lowerScalar(lowering, value));
  return build.convert(old.type, isBoolean(target.type) ? build.convert('bool', result) : result);
}

function updateInPlace(lowering: Lowering, update: ExpressionOf<'update'>): void {
  const location = locate(lowering, update.target);
  writeScalar(lowering, location, updatedValue(lowering, update, readScalar(lowering, location)));
}

function lowerAssignment(lowering: Lowering, expression: ExpressionOf<'assign' | 'update'>): Value {
  if (expression.kind === 'update' && expression.operationType.kind === 'complex') {
    return build.convert(
      scalarOf(expression.type, expression.span),
      lowerComplex(lowering, expression).real,
    );
  }
  const location = locate(lowering, expression.target);
  const name = location.kind === 'variable' ? location.variable.name : 'value';
  const save = (value: Value): Value =>
    lowering.save(value, name, expression.type.kind === 'pointer');
  if (expression.kind === 'update' && expression.postfix) {
    const old = save(readScalar(lowering, location));
    writeScalar(lowering, location, updatedValue(lowering, expression, old));
    return old;
  }
  const value =
    expression.kind === 'assign'
      ? lowerScalar(lowering, expression.value)
      : updatedValue(lowering, expression, readScalar(lowering, location));
  const stored = location.kind === 'memory' ? save(value) : value;
  writeScalar(lowering, location, stored);
  return location.kind === 'memory' ? stored : save(readScalar(lowering, location));
}

function lowerLogical(
  lowering: Lowering,
  { operator, left, right }: ExpressionOf<'logical'>,
): Value {
  const first = lowerCondition(lowering, left);
  const result = newVariable('holds', 'bool');
  let second: Value | undefined;
  const effects = lowering.body(() =>
    lowering.attempt(() => {
      second = lowerCondition(lowering, right);
    }),
  );
  if (second && effects.length === 0) return build.logical(operator, first, second);
  const isReached = operator === '&&' ? first : build.not(first);
  const settled = build.assign(result, operator === '&&' ? build.FALSE : build.TRUE);
  lowering.emit(
    ...build.when(isReached, [...effects, build.assign(result, second ?? build.FALSE)], [settled]),
  );
  return build.read(result);
}

function lowerChoice(lowering: Lowering, choice: ExpressionOf<'conditional'>): Value {
  const condition = lowerCondition(lowering, choice.condition);
  const result = chosenInto(lowering, choice, condition, (whenTrue, whenFalse) =>
    build.select(condition, whenTrue, whenFalse),
  );
  return readScalar(lowering, result);
}

/** Evaluates the chosen arm into fresh storage; or, if both are pure, gives what `merge` makes of them. */
function chosenInto(
  lowering: Lowering,
  { then, otherwise, type, span }: ExpressionOf<'conditional'>,
  condition: Value,
  merge?: (whenTrue: Value, whenFalse: Value) => Value,
): Location {
  const result = { ...newStorage(lowering, 'chosen', type, span), type, span };
  const [whenTrue = [], whenFalse = []] = [then, otherwise].map((arm) =>
    alwaysFails(arm)
      ? [{ kind: 'trap' } as const]
      : lowering.body(() => lowering.attempt(() => evaluateInto(lowering, result, arm))),
  );
  const [first, second] = [whenTrue, whenFalse].map(([only, ...rest]) =>
    only?.kind === 'assign' && rest.length === 0 ? only.value : undefined,
  );
  if (merge && first && second) return { kind: 'value', value: merge(first, second), type, span };
  lowering.emit(...build.when(condition, whenTrue, whenFalse));
  return result;
}
