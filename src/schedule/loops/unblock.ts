// Undoes blocking that a programmer chose for a CPU's caches, so that a tile can take its place.
//
//   for (b = 0; b < n; b += 16)                  becomes   for (i = 0; i < n; i++) ...
//     for (i = b; i < min(b + 16, n); i++) ...
//
// Two axes of a band join wherever they stand, and two inner loops if one directly holds the
// other, which keeps their order. The block's counter must have no other use.

import { operandsOfExtreme } from '../../analysis/shape.js';
import { when } from '../../ir/build.js';
import type { Body, For } from '../../ir/statement.js';
import { rewriteBody } from '../../ir/traverse.js';
import {
  accessesOf,
  loadsOf,
  substitute,
  variablesOf,
  variablesRead,
  variablesWritten,
} from '../../ir/uses.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import { extentOf, type Axis, type Band } from './band.js';

/** The band itself if it is not blocked. */
export function unblocked(band: Band): Band {
  for (const inner of band.axes.slice(1)) {
    for (const outer of band.axes.slice(0, band.axes.indexOf(inner))) {
      const joined = joinedAxes(band, outer, inner);
      if (joined) return unblocked(joined);
    }
  }
  const isBlocked = band.steps.some(({ rewrite }) => rewrite === 'unblock');
  if (!isBlocked) return band;
  return {
    ...band,
    body: rewriteBody(band.body, (each) => (each.kind === 'for' ? joinedLoops(each) : each)),
  };
}

function joinedAxes(band: Band, outer: Axis, inner: Axis): Band | undefined {
  const size = extentOf(inner).constant;
  const [first] = accessesOf(band.body).filter(({ offset }) => offset.mentions(inner.counter));
  const slopeOf = ({ counter }: Axis): Polynomial | undefined =>
    first?.offset.linearIn(counter)?.slope;
  if (
    !size ||
    size < 2n ||
    !slopeOf(inner)
      ?.times(size)
      .equals(slopeOf(outer) ?? 0)
  )
    return undefined;
  const counter = newVariable(inner.counter.name, 'long');
  const within = poly(counter).minus(poly(outer.counter).times(size));
  const body = substitute(band.body, (each) => (each === inner.counter ? within : undefined));
  if (variablesRead(body).has(outer.counter)) return undefined;
  const [from, to] = [
    outer.from.times(size).plus(inner.from),
    outer.to.times(size).plus(inner.from),
  ];
  const axis = { counter, from, to, usualExtent: outer.usualExtent && outer.usualExtent * size };
  return {
    axes: band.axes.flatMap((each) => (each === outer ? axis : each === inner ? [] : each)),
    body,
    scope: band.scope.withFacts(band.scope.facts.inLoop(counter, from, to)),
    steps: [...band.steps, { rewrite: 'unblock', detail: `${counter.name} in blocks of ${size}` }],
  };
}

function joinedLoops(outer: For): Body {
  const [inner] = outer.body;
  if (outer.body.length !== 1) return [outer];
  if (inner?.kind === 'if' && inner.whenFalse.length === 0) {
    const changing = variablesWritten([outer]);
    const { condition, whenTrue } = inner;
    const isFixed =
      loadsOf(condition).length === 0 &&
      ![...variablesOf(condition)].some((each) => changing.has(each));
    return isFixed ? when(condition, joinedLoops({ ...outer, body: whenTrue })) : [outer];
  }
  if (inner?.kind !== 'for' || variablesRead(inner.body).has(outer.counter)) return [outer];
  const size = inner.from.linearIn(outer.counter)?.slope.constant ?? 0n;
  const [end, ...others] = operandsOfExtreme(inner.to, 'min').filter((each) =>
    each.mentions(outer.counter),
  );
  if (size < 1n || others.length > 0 || !end?.equals(inner.from.plus(size))) return [outer];
  const [from, to] = [
    inner.from.at(outer.counter, outer.from),
    inner.to.at(outer.counter, outer.to.minus(1)),
  ];
  return [{ ...inner, from, to, parallel: false }];
}
