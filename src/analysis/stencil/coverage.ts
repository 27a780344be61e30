// What a time loop is sure to access. Code that loads ahead of the program must stay within that.

import { conjunctsOf } from '../../ir/conditions.js';
import type { For } from '../../ir/statement.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Scope } from '../scope.js';
import { constraintsOf, isLikelyNatural, type Case } from './cases.js';

/** Both ends are included. */
export interface Interval {
  readonly low: Polynomial;
  readonly high: Polynomial;
}

/**
 * Conditions on inputs under which the first period makes an access at every point of a box, which its
 * facts give. Undefined if there are none to be had.
 */
export function conditionsToBeSure(
  site: Case,
  periods: For,
  scope: Scope,
): Polynomial[] | undefined {
  const trips = site.loops.map(({ from, to }) => to.minus(from).minus(1));
  if (!site.certain || !trips.every((each) => scope.isKnownAtLaunch(each))) return undefined;
  const conditions = [...trips];
  const inLoops = site.loops.reduce((outer, loop) => outer.inside(loop), scope).facts;
  for (const guard of site.guards.flatMap(conjunctsOf)) {
    const constraints = constraintsOf(guard, inLoops);
    if (!constraints) return undefined;
    for (const constraint of constraints) {
      const atStart = constraint.at(periods.counter, periods.from);
      if (scope.isKnownAtLaunch(atStart)) conditions.push(atStart);
      else if (!site.loops.some((loop) => movesEnd(constraint, loop))) return undefined;
    }
  }
  for (const { counter } of site.loops) {
    const box = rangeOf(site, poly(counter), scope);
    if (!box) return undefined;
    conditions.push(box.high.minus(box.low));
  }
  return conditions.every(isLikelyNatural) ? conditions : undefined;
}

/** Whether a guard bounds a counter at a constant distance from where its loop does. */
function movesEnd(constraint: Polynomial, { counter, from, to }: For): boolean {
  return [poly(counter).minus(from), to.minus(counter)].some(
    (margin) => constraint.minus(margin).constant !== undefined,
  );
}

export function rangeOf(site: Case, value: Polynomial, scope: Scope): Interval | undefined {
  const { low, high } = site.facts.range(value, (each) => !scope.isInput(each));
  return low && high && { low, high };
}

export function hullOf(intervals: readonly Interval[]): Interval | undefined {
  const distinct = new Map(intervals.map((each) => [`${each.low.key} ${each.high.key}`, each]));
  const [first, ...others] = distinct.values();
  const joined = (hull: Interval, next: Interval): Interval => ({
    low: hull.low.min(next.low),
    high: hull.high.max(next.high),
  });
  return first && others.reduce(joined, first);
}

/** The values that sure accesses span, under conditions that keep all the others within them. */
export function coveredRange(
  sites: readonly Case[],
  valueOf: (site: Case) => Polynomial,
  periods: For,
  scope: Scope,
): Interval | undefined {
  const [sure, unsure]: [Interval[], Interval[]] = [[], []];
  for (const site of sites) {
    const range = rangeOf(site, valueOf(site), scope);
    if (!range) return undefined;
    const conditions = conditionsToBeSure(site, periods, scope);
    for (const each of conditions ?? []) scope.assume(each);
    (conditions ? sure : unsure).push(range);
  }
  const hull = hullOf(sure);
  if (!hull) return undefined;
  for (const { low, high } of unsure)
    for (const margin of [low.minus(hull.low), hull.high.minus(high)]) scope.assume(margin);
  return hull;
}
