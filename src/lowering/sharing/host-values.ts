// Values that the host computes before the launch: bounds, clause arguments and array lengths.

import type { Expression, Variable as CVariable } from '../../frontend/tree/tree.js';
import type { CType, VariableLength } from '../../frontend/tree/types.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import { Refusal } from '../../ir/refusal.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';
import { lowerScalar } from '../c/expressions.js';
import { holds, mayChange, mentionsOf } from '../../openmp/mentions.js';
import { scalarOf } from '../c/representation.js';
import { isAutomatic } from '../../openmp/thread-ownership.js';

/** An integer or a pointer as a polynomial of inputs, if it is one. */
function plainPolynomial(lowering: Lowering, expression: Expression): Polynomial | undefined {
  try {
    const [statements, value] = lowering.collect(() =>
      lowering.polynomial(lowerScalar(lowering, expression)),
    );
    return statements.length === 0 && lowering.workspace.isInvariant(value.variables)
      ? value
      : undefined;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** Has the host evaluate the C itself. OpenMP requires that all threads get the same value. */
export function expressionInput(
  lowering: Lowering,
  expression: Expression,
  name: string,
): Variable {
  const { type, span } = expression;
  const input = lowering.workspace.addInput(
    name,
    scalarOf(type, span),
    { kind: 'expression', expression },
    'shared',
  );
  if (type.kind === 'pointer')
    lowering.workspace.addHostRoot({ name, base: input, pointee: type.target });
  return input;
}

export function hostPolynomial(
  lowering: Lowering,
  expression: Expression,
  name: string,
): Polynomial {
  return plainPolynomial(lowering, expression) ?? poly(expressionInput(lowering, expression, name));
}

/** The value of an expression that was evaluated earlier in the function, if it cannot have changed. */
export function unchangedValue(
  lowering: Lowering,
  expression: Expression,
  site: WorksharingLoop,
  unit: Unit,
): Polynomial | undefined {
  const body = site.function.definition?.body;
  const isStable = (variable: CVariable): boolean =>
    (isAutomatic(variable) || variable.type.const === true) &&
    body !== undefined &&
    !mayChange(mentionsOf(body), variable) &&
    unit.isVisible(variable, site.statement.span);
  if (holds(expression, 'call', 'dereference')) return undefined;
  return [...mentionsOf(expression).used].every(isStable)
    ? plainPolynomial(lowering, expression)
    : undefined;
}

/** How many subscripts of a variable of this type reach the array that has the length. */
export function depthOfLength(type: CType, length: VariableLength): number | undefined {
  if (type.kind === 'array' && type.length === length) return 0;
  const inner =
    type.kind === 'array' ? type.element : type.kind === 'pointer' ? type.target : undefined;
  const depth = inner && depthOfLength(inner, length);
  return depth === undefined ? undefined : depth + 1;
}
