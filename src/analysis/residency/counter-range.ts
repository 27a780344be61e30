// The values that the counter of a host `for` loop takes in its body.
import { integerValue } from '../../frontend/tree/constant.js';
import type { Expression, ExpressionOf, StatementOf, Variable } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import { someNode, type Node } from '../../frontend/tree/walk.js';
import { followValue } from './follow-expressions.js';
import type { HostState } from './host-state.js';
import { combine, constant, fit, type Term } from './terms.js';
import { changedBy } from '../../openmp/mentions.js';

/** A 64-bit counter cannot come round in steps this small. */
const MODEST_STRIDE = 1n << 31n;

export function variableOf(expression: Expression): Variable | undefined {
  if (expression.kind === 'variable') return expression.variable;
  return expression.kind === 'convert' && !expression.explicit
    ? variableOf(expression.operand)
    : undefined;
}

function holdsSameValues(a: CType, b: CType): boolean {
  return a.kind === 'integer' && b.kind === 'integer' && a.size === b.size && a.signed === b.signed;
}

/** Whether stepping past the end of the counter's type is defined. */
function mayWrap({ program }: HostState, { type, operationType }: ExpressionOf<'update'>): boolean {
  if (type.kind !== 'integer') return false;
  return !type.signed || program.unit.semantics.wraps || !holdsSameValues(type, operationType);
}

function mayLeaveEarly({ program }: HostState, body: Node): boolean {
  return someNode(body, (node) =>
    node.kind === 'call'
      ? program.library(node)?.kind !== 'uses'
      : node.kind === 'break' || node.kind === 'return' || node.kind === 'goto',
  );
}

/** Given what it starts at. Call with the loop's changes forgotten. */
export function counterRange(
  state: HostState,
  { condition, step, body }: StatementOf<'for'>,
  counter: Variable,
  start: Term,
): Term | undefined {
  if (condition?.kind !== 'compare' || step?.kind !== 'update') return undefined;
  const stride = integerValue(step.value);
  if (variableOf(condition.left) !== counter || !stride || stride < 0n || stride >= MODEST_STRIDE)
    return undefined;
  if ([body, condition].some((part) => changedBy(part).has(counter))) return undefined;

  const limit = followValue(state, condition.right).term;
  const wraps = mayWrap(state, step);
  // A loop that starts past its limit is legal if something else ends it.
  const counts =
    condition.operator === '!=' && stride === 1n && !wraps && !mayLeaveEarly(state, body);
  const operator = counts ? '<' : condition.operator;
  const rises = step.operator === '+' && (operator === '<' || operator === '<=');
  const falls = step.operator === '-' && (operator === '>' || operator === '>=');
  const margin = constant(Number(operator === '<' || operator === '>'));
  const { type } = counter;
  const compared = condition.left.type;
  if (type.kind === 'pointer')
    return rises ? combine('to', start, combine('-', limit, margin)) : undefined;
  if (type.kind !== 'integer' || compared.kind !== 'integer') return undefined;
  // Compared as unsigned, a counter that falls below zero goes on.
  if (!rises && !(falls && (compared.signed || !type.signed))) return undefined;

  const bound = compared.signed || compared.size < 8 ? limit : fit(limit, compared);
  const last = combine(rises ? '-' : '+', bound, margin);
  const first = falls && !type.signed ? fit(start, type) : start;
  const between = (origin: Term | undefined): Term | undefined =>
    rises ? combine('to', origin, last) : combine('to', last, origin);
  const meetsBound = stride === 1n && operator.length === 1 && holdsSameValues(type, compared);
  // Terms are signed, so an unsigned 64-bit counter near its end starts below zero.
  const isCovered = rises && type.size === 8 && !type.signed;
  if (!wraps || meetsBound || isCovered) return between(first);
  // If a step can leave the type, the counter may start over from the type's other end.
  const move = constant(rises ? stride : -stride);
  return between(combine('-', fit(combine('+', between(first), move), type), move));
}
