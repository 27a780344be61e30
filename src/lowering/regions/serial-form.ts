// A region as one thread would run it: plain IR, in which the worksharing loops are marked.

import type { Scope } from '../../analysis/scope.js';
import type { Region } from '../../ir/loop.js';
import type { Step } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { bodiesOf } from '../../ir/traverse.js';
import type { Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';

/** What a region becomes. */
export interface ParallelForm {
  readonly root: For;
  readonly collapsed?: Region['collapsed'];
  readonly stencil?: Region['stencil'];
  /** On inputs. When false, the loops inside have more parallelism than `root`, and run apart. */
  readonly enabled: Value;
  readonly steps: readonly Step[];
}

export interface PlacedLoop {
  readonly loop: For;
  readonly scope: Scope;
  /** The serial loops around it, outermost first. */
  readonly around: readonly For[];
}

/** Stands for the length of a loop that the host cannot bound. */
const GUESSED_TRIPS = 16;

export function worksharingLoopsIn(
  body: Body,
  outside: Scope,
  around: readonly For[] = [],
): PlacedLoop[] {
  return body.flatMap((statement, position) => {
    const scope = outside.at(body, position);
    if (statement.kind === 'for' && statement.isWorksharing)
      return { loop: statement, scope, around };
    const loops = statement.kind === 'for' ? [...around, statement] : around;
    return bodiesOf(statement).flatMap((inner) =>
      worksharingLoopsIn(inner, scope.within(statement, inner), loops),
    );
  });
}

/** A bound on a loop's length in terms of inputs, or else a guess. */
export function mostTrips({ from, to }: For, { facts, isInput }: Scope): Polynomial {
  return facts.bound(to.minus(from), 'high', (each) => !isInput(each)) ?? poly(GUESSED_TRIPS);
}

/** About how often the region would enter a worksharing loop. */
export function executionsIn(body: Body, outside: Scope): Polynomial {
  return worksharingLoopsIn(body, outside)
    .map(({ around, scope }) =>
      around.reduce((all, loop) => all.times(mostTrips(loop, scope)), poly(1)),
    )
    .reduce((sum, each) => sum.plus(each), poly(0));
}

/** The loops, outermost first, now parallel and nested around this body. */
export function parallelNest([outer, ...others]: readonly For[], body: Body): [For, ...For[]] {
  if (!outer) throw new Error('a nest has no loop');
  const inner = others.length > 0 ? parallelNest(others, body) : [];
  return [
    { ...outer, parallel: true, body: inner.length > 0 ? inner.slice(0, 1) : body },
    ...inner,
  ];
}

/** The user's name for a loop's counter. */
export function nameOf({ counter }: For): string {
  return counter.name.replace(/_step$/, '');
}
