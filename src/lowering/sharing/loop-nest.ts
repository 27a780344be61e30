// The loops that a directive covers, as `for` loops of unit stride.

import type { Expression, Statement, Variable as CVariable } from '../../frontend/tree/tree.js';
import { holds, index } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, For } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import type { Workspace } from '../normalise/workspace.js';
import { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, isInteger, isUnsigned, limitsOf, newVariable } from '../../symbolic/variable.js';
import type { CanonicalLoop } from '../c/canonical-loop.js';
import type { Lowering } from '../c/context.js';
import { lowerScalar } from '../c/expressions.js';
import { hostPolynomial } from './host-values.js';
import { mentionsOf } from '../../openmp/mentions.js';
import { bytesOfType } from '../c/objects.js';
import { scalarFor, scalarOf } from '../c/representation.js';

export interface Level {
  readonly source: { readonly variable: CVariable; readonly statement: Statement };
  /** Computes bounds that depend on outer counters. */
  readonly before: Body;
  readonly header: Omit<For, 'body'>;
  /** The user's counter in this iteration, and in the next. */
  readonly value: Value;
  readonly nextValue: Value;
  /** The header's counter in the iteration that C runs last. */
  readonly last: Polynomial;
  /** C runs the header's iterations from the highest down. */
  readonly falls: boolean;
}

/** With `inOrder`, counters rise in the order of C's iterations. Binds the user's counters. */
export function lowerNest(
  lowering: Lowering,
  nest: readonly CanonicalLoop[],
  inOrder: boolean,
): Level[] {
  return nest.map((source, depth) => {
    const outer = nest.slice(0, depth).map(({ variable }) => variable);
    const evaluate = (expression: Expression, name: string): Polynomial =>
      outer.some((variable) => mentionsOf(expression).used.has(variable))
        ? lowering.polynomial(lowerScalar(lowering, expression), name)
        : hostPolynomial(lowering, expression, name);
    const [before, level] = lowering.collect(() => lowerLevel(lowering, source, evaluate, inOrder));
    lowering.bindings.set(source.variable, { kind: 'value', value: level.value });
    return { source, before, ...level };
  });
}

function lowerLevel(
  lowering: Lowering,
  source: CanonicalLoop,
  evaluate: (expression: Expression, name: string) => Polynomial,
  inOrder: boolean,
): Omit<Level, 'source' | 'before'> {
  const { name, type } = source.variable;
  const { span } = source.statement;
  if (type.kind === 'floating' || source.limit.type.kind === 'floating') {
    throw new Refusal('loop-form', span, 'counts with a floating-point value');
  }
  const scalar = scalarOf(type, span);
  const [start, limit] = [
    evaluate(source.start, `${name}_start`),
    evaluate(source.limit, `${name}_limit`),
  ];
  const given = signedStep(evaluate(source.step, `${name}_step`), source);
  const step =
    type.kind === 'pointer' ? given.times(bytesOfType(lowering, type.target, span)) : given;
  const rises =
    source.relation === '!=' ? (given.constant ?? 1n) > 0n : source.relation.startsWith('<');
  const stride = rises ? step : step.negated();
  const distance = (rises ? limit.minus(start) : start.minus(limit)).plus(
    ['<=', '>='].includes(source.relation) ? 1 : 0,
  );
  lowering.workspace.require(stride.minus(1), true);
  for (const constraint of conversionChecks(source, start, limit))
    if (lowering.workspace.isInvariant(constraint.variables))
      lowering.workspace.require(constraint, true);

  const isDirect = type.kind !== 'pointer' && stride.equals(1) && (rises || !inOrder);
  const isNarrow = bytesOf(scalar) < 4 || (bytesOf(scalar) === 4 && !isUnsigned(scalar));
  const counter = newVariable(
    isDirect ? name : `${name}_step`,
    isDirect && isNarrow ? 'int' : 'long',
  );
  const from = !isDirect ? poly(0) : rises ? start : start.minus(distance).plus(1);
  const to = from.plus(distance.ceilDiv(stride));
  const current = isDirect ? poly(counter) : step.times(counter).plus(start);
  const next = current.plus(step);
  return {
    header: { kind: 'for', counter, from, to, parallel: true, span },
    value: index(current, scalar),
    nextValue: index(
      isInteger(scalar) && type.kind !== 'pointer' ? next.wrap(scalar) : next,
      scalar,
    ),
    last: isDirect && !rises ? from : to.minus(1),
    falls: isDirect && !rises,
  };
}

/** Where the test's type differs from the counter's, compilers agree only on values that fit both. */
function conversionChecks(
  { variable, limit: { type: tested } }: CanonicalLoop,
  start: Polynomial,
  limit: Polynomial,
): Polynomial[] {
  const own = variable.type.kind === 'integer' ? scalarFor(variable.type) : undefined;
  if (!own || !isInteger(own) || tested.kind !== 'integer' || scalarFor(tested) === own) return [];
  const [least, greatest] = limitsOf(own);
  const constraints = [
    ...(bytesOf(own) < 8 ? [limit.minus(least), poly(greatest).minus(limit)] : []),
    ...(tested.signed ? [] : [start]),
  ];
  return constraints.filter((constraint) => !Facts.none.provesNonNegative(constraint));
}

/** `k += -1` with an unsigned `k` adds a huge number, and means a step back. */
function signedStep(step: Polynomial, { subtracts, step: { type } }: CanonicalLoop): Polynomial {
  const bare = step.atom?.kind === 'wrap' && isUnsigned(step.atom.type) ? step.atom.operand : step;
  const signed =
    bare.constant !== undefined && type.kind === 'integer'
      ? poly(BigInt.asIntN(8 * type.size, bare.constant))
      : bare;
  return subtracts ? signed.negated() : signed;
}

/** Conditions that all hold only in the iteration that C runs last. */
export function lastIterationTests(lowering: Lowering, levels: readonly Level[]): Value[] {
  const lasts = new Map<For['counter'], Polynomial>();
  const atLast = (value: Polynomial): Polynomial =>
    value.substitute((variable) => lasts.get(variable));
  return levels.map(({ header, last, source }) => {
    if (
      [...header.to.minus(header.from).variables].some(
        (variable) => !lowering.workspace.inputs.has(variable),
      )
    ) {
      // A triangle's last row may be empty, and then its last iteration lies elsewhere.
      const trips = atLast(header.to.minus(header.from));
      if (!lowering.workspace.isInvariant(trips.variables)) {
        throw new Refusal(
          'loop-form',
          source.statement.span,
          'has inner bounds that hide its last iteration',
        );
      }
      lowering.workspace.require(trips.minus(1));
    }
    lasts.set(header.counter, atLast(last));
    return holds(header.counter, '==', last);
  });
}

/** How many of its iterations C runs before the current one. */
export function positionOf({ header: { counter, from, to }, falls }: Level): Polynomial {
  return falls ? to.minus(1).minus(counter) : poly(counter).minus(from);
}

const tripsOf = ({ header }: Level): Polynomial => header.to.minus(header.from).max(0);

/** Numbers the iterations of the whole nest from 0, as schedules do. */
export function numbering(
  levels: readonly Level[],
  workspace: Workspace,
): { iterations: Polynomial; current: Polynomial } {
  let [iterations, current] = [poly(1), poly(0)];
  for (const level of levels) {
    const { from, to, span } = level.header;
    if (!workspace.isInvariant([...from.variables, ...to.variables])) {
      const detail = 'depends on its schedule, and collapses loops whose bounds vary';
      throw new Refusal('loop-form', span, detail);
    }
    iterations = iterations.times(tripsOf(level));
    current = current.times(tripsOf(level)).plus(positionOf(level));
  }
  return { iterations, current };
}

/** The reverse of `numbering`. */
export function countersAt(
  levels: readonly Level[],
  iteration: Polynomial,
): Map<For['counter'], Polynomial> {
  const counters = new Map<For['counter'], Polynomial>();
  let rest = iteration;
  for (const level of levels.toReversed()) {
    const { counter, from, to } = level.header;
    const position = level === levels[0] ? rest : rest.mod(tripsOf(level).max(1));
    counters.set(counter, level.falls ? to.minus(1).minus(position) : from.plus(position));
    rest = rest.div(tripsOf(level).max(1));
  }
  return counters;
}

export function factsOf(levels: readonly Level[]): Facts {
  return levels.reduce(
    (facts, { header }) => facts.inLoop(header.counter, header.from, header.to),
    Facts.none,
  );
}

/** The loops of the nest that the directive covers, outermost first. */
export function loopsOf(body: Body, [level, ...inner]: readonly Level[]): For[] {
  const loop = body.find((each) => each.kind === 'for' && each.counter === level?.header.counter);
  return loop?.kind === 'for' ? [loop, ...loopsOf(loop.body, inner)] : [];
}

export function nestAround(levels: readonly Level[], iteration: Body): Body {
  return levels.reduceRight(
    (body, { before, header }): Body => [...before, { ...header, body }],
    iteration,
  );
}

/** Rewrites the body of the innermost loop that the directive covers. */
export function mapIteration(
  body: Body,
  levels: readonly Level[],
  map: (iteration: Body) => Body,
): Body {
  const [level, ...inner] = levels;
  if (!level) return map(body);
  return body.map((each) =>
    each.kind === 'for' && each.counter === level.header.counter
      ? { ...each, body: mapIteration(each.body, inner, map) }
      : each,
  );
}
