// OpenMP's built-in reduction operators: their identities, and how they combine two values.

import {
  assign,
  binary,
  compare,
  constant,
  convert,
  logical,
  read,
  select,
} from '../../ir/build.js';
import type { Reduction, ReductionField, ReductionOperator } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import {
  bytesOf,
  isFloating,
  isInteger,
  limitsOf,
  newVariable,
  type Scalar,
} from '../../symbolic/variable.js';

/** What leaves every value as it is, NaN and a negative zero included. */
export function identityOf(operator: ReductionOperator, type: Scalar): Value {
  if (operator === 'fmin' || operator === 'fmax') return constant(type, NaN);
  if (operator === '+' && isFloating(type)) return constant(type, -0);
  if (operator !== 'min' && operator !== 'max') {
    return constant(type, operator === '&' ? -1 : operator === '*' || operator === '&&' ? 1 : 0);
  }
  const [least, greatest] = isInteger(type) ? limitsOf(type) : [-Infinity, Infinity];
  return constant(type, operator === 'min' ? greatest : least);
}

export function combined(operator: ReductionOperator, into: Value, from: Value): Value {
  const { type } = into;
  switch (operator) {
    case 'min':
    case 'max':
      return select(compare(operator === 'min' ? '<' : '>', from, into), from, into);
    case 'fmin':
    case 'fmax': {
      const better = compare(operator === 'fmin' ? '<' : '>', from, into);
      return select(logical('||', better, compare('!=', into, into)), from, into);
    }
    case '&&':
    case '||':
      return convert(type, logical(operator, convert('bool', into), convert('bool', from)));
    default: {
      const promoted = bytesOf(type) < 4 ? 'int' : type;
      return convert(type, binary(operator, convert(promoted, into), convert(promoted, from)));
    }
  }
}

export function newField(
  name: string,
  type: Scalar,
  offset: number,
  identity: Value,
): ReductionField {
  return {
    type,
    offset,
    identity,
    into: newVariable(name, type),
    from: newVariable(`other_${name}`, type),
  };
}

export type Extent = Pick<Reduction, 'name' | 'target' | 'start' | 'length'>;

export function builtInReduction(
  extent: Extent,
  operator: ReductionOperator,
  type: Scalar,
  identity = identityOf(operator, type),
): Reduction {
  const field = newField(extent.name, type, 0, identity);
  const combine = [assign(field.into, combined(operator, read(field.into), read(field.from)))];
  return { ...extent, elementBytes: bytesOf(type), fields: [field], combine, operator };
}
