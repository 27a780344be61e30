// OpenMP's canonical loop form: `for (v = start; v < limit; v += step)` and its variations.

import { soleStatement } from '../../frontend/parser/combined.js';
import { clausesOf, type Directive } from '../../frontend/tree/directive.js';
import type { Expression, Statement, StatementOf, Variable } from '../../frontend/tree/tree.js';
import { Refusal } from '../../ir/refusal.js';
import type { Relation } from '../../ir/value.js';
import { namedVariable, withoutConversions } from '../../openmp/mentions.js';
import { constructOf } from '../../openmp/construct.js';

export interface CanonicalLoop {
  readonly statement: StatementOf<'for'>;
  readonly variable: Variable;
  readonly start: Expression;
  /** With the variable on its left. */
  readonly relation: Relation;
  readonly limit: Expression;
  readonly step: Expression;
  readonly subtracts: boolean;
  /** `tile` or `unroll` stands on it, so the directive's iterations are not the loop's own. */
  readonly isTransformed?: boolean;
}

const SWAPPED = { '<': '>', '<=': '>=', '>': '<', '>=': '<=', '==': '==', '!=': '!=' } as const;

/** The loops that a directive covers, outermost first. */
export function collapsedNest(directive: Directive, outermost: Statement): CanonicalLoop[] {
  const nest: CanonicalLoop[] = [];
  let next = outermost;
  for (let depth = constructOf(directive).collapse; depth > 0; depth--) {
    let statement = soleStatement(next);
    const isTransformed = isTransformation(statement);
    for (; isTransformation(statement) && statement.body; statement = soleStatement(statement.body))
      depth = Math.max(depth, clausesOf(statement.directive, 'sizes')[0]?.sizes.length ?? 1);
    const loop = canonicalLoop(statement);
    nest.push({ ...loop, isTransformed });
    next = loop.statement.body;
  }
  return nest;
}

function isTransformation(statement: Statement): statement is StatementOf<'directive'> {
  return (
    statement.kind === 'directive' && constructOf(statement.directive).kind === 'transformation'
  );
}

export function nestedCounters(directive: Directive, outermost: Statement): Variable[] {
  return collapsedNest(directive, outermost).map((loop) => loop.variable);
}

export function canonicalLoop(statement: Statement): CanonicalLoop {
  const refuse = (what: string): Refusal => new Refusal('loop-form', statement.span, what);
  if (statement.kind !== 'for') throw refuse('is not a perfect nest of `for` loops');
  const [variable, start] = initialisation(statement.init) ?? [];
  if (!variable || !start) throw refuse('does not start by setting its counter');
  const { condition } = statement;
  const test = condition && withoutConversions(condition);
  if (test?.kind !== 'compare' || test.operator === '==')
    throw refuse('does not compare its counter with a limit');
  const isOnLeft = namedVariable(test.left) === variable;
  if (!isOnLeft && namedVariable(test.right) !== variable)
    throw refuse('does not compare its counter with a limit');
  const increment = statement.step && incrementOf(withoutConversions(statement.step), variable);
  if (!increment) throw refuse('does not add a fixed step to its counter');
  const [relation, limit] = isOnLeft
    ? [test.operator, test.right]
    : [SWAPPED[test.operator], test.left];
  return { statement, variable, start, relation, limit, ...increment };
}

function initialisation(
  init: Statement,
): [Variable | undefined, Expression | undefined] | undefined {
  if (init.kind === 'declaration' && init.variables.length === 1) {
    return [init.variables[0], init.variables[0]?.initializer?.[0]?.value];
  }
  const expression = init.kind === 'expression' ? init.expression : undefined;
  return expression?.kind === 'assign'
    ? [namedVariable(expression.target), expression.value]
    : undefined;
}

function incrementOf(
  change: Expression,
  variable: Variable,
): Pick<CanonicalLoop, 'step' | 'subtracts'> | undefined {
  if (
    (change.kind !== 'update' && change.kind !== 'assign') ||
    namedVariable(change.target) !== variable
  )
    return undefined;
  const stepping = (operator: string, step: Expression): ReturnType<typeof incrementOf> =>
    operator === '+' || operator === '-' ? { step, subtracts: operator === '-' } : undefined;
  if (change.kind === 'update') return stepping(change.operator, change.value);
  const sum = withoutConversions(change.value);
  if (sum.kind === 'offset') return stepping(sum.operator, sum.index);
  if (sum.kind !== 'binary') return undefined;
  if (namedVariable(sum.left) === variable) return stepping(sum.operator, sum.right);
  return sum.operator === '+' && namedVariable(sum.right) === variable
    ? stepping('+', sum.left)
    : undefined;
}
