// Conditions as inequalities between polynomials.

import type { Facts } from '../symbolic/facts.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import { asIndex, not } from './build.js';
import type { Value } from './value.js';

/** Polynomials that are not negative wherever the condition is true. */
export function consequencesOf(condition: Value): Polynomial[] {
  return conjunctsOf(condition).flatMap((each) => inequalitiesOf(each) ?? []);
}

/** Conditions whose conjunction this is, in order of evaluation. */
export function conjunctsOf(condition: Value): Value[] {
  if (condition.kind === 'logical' && condition.operator === '&&') {
    return [...conjunctsOf(condition.left), ...conjunctsOf(condition.right)];
  }
  const negated = condition.kind === 'unary' ? condition.operand : undefined;
  if (negated?.kind === 'logical' && negated.operator === '||') {
    return [...conjunctsOf(not(negated.left)), ...conjunctsOf(not(negated.right))];
  }
  return [condition];
}

/** Polynomials that are all non-negative exactly when a comparison holds. */
export function inequalitiesOf(condition: Value): Polynomial[] | undefined {
  if (condition.kind !== 'comparison' || condition.operator === '!=') return undefined;
  const [left, right] = [asIndex(condition.left), asIndex(condition.right)];
  if (!left || !right) return undefined;
  const excess = left.minus(right);
  switch (condition.operator) {
    case '>=':
      return [excess];
    case '>':
      return [excess.minus(1)];
    case '<=':
      return [excess.negated()];
    case '<':
      return [excess.negated().minus(1)];
    case '==':
      return [excess, excess.negated()];
  }
}

/** The facts that hold under a condition, until one of its variables is assigned. */
export function assumingTrue(facts: Facts, condition: Value): Facts {
  return consequencesOf(condition).reduce((known, constraint) => known.assuming(constraint), facts);
}

/** Whether the facts settle a comparison. */
export function decide(facts: Facts, condition: Value): boolean | undefined {
  const proves = (constraint: Value): boolean =>
    inequalitiesOf(constraint)?.every((each) => facts.provesNonNegative(each)) ?? false;
  if (condition.kind !== 'comparison') return undefined;
  if (condition.operator === '==' || condition.operator === '!=') {
    const isEquality = condition.operator === '==';
    if (proves({ ...condition, operator: '<' }) || proves({ ...condition, operator: '>' })) {
      return !isEquality;
    }
    return proves({ ...condition, operator: '==' }) ? isEquality : undefined;
  }
  if (proves(condition)) return true;
  return proves(not(condition)) ? false : undefined;
}
