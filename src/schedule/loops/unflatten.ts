// Recovers the loops that a programmer collapsed by hand.
//
//   for (x = 0; x < n * m; x++)       becomes   for (i = 0; i < n; i++)
//     b[x % m * n + x / m] = a[x];                for (j = 0; j < m; j++) b[j * n + i] = a[i * m + j];
//
// The axis must cover whole rows, which becomes a condition of the launch.

import type { Body } from '../../ir/statement.js';
import { mapIndices, mapValues, rewriteBody } from '../../ir/traverse.js';
import { accessesOf, mapIndicesInValue, substitute } from '../../ir/uses.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { simplify } from '../../symbolic/simplify.js';
import { newVariable } from '../../symbolic/variable.js';
import { extentOf, type Axis, type Band } from './band.js';

/** More would be no grid. */
const MOST_AXES = 5;

/** The band with an axis for each quotient and remainder of a counter; itself if it has none. */
export function unflattened(band: Band): Band {
  for (const axis of band.axes.length < MOST_AXES ? band.axes : []) {
    const length = rowLengthOf(axis, band);
    if (length) return unflattened(split(band, axis, length));
  }
  return band;
}

/** The largest divisor of the counter in a subscript, if it may divide the axis. */
function rowLengthOf(axis: Axis, { body, scope }: Band): Polynomial | undefined {
  let largest: Polynomial | undefined;
  for (const { offset } of accessesOf(body)) {
    offset.someAtom((atom) => {
      if (atom.kind !== 'div' && atom.kind !== 'mod') return false;
      const { left, right } = atom;
      const isLength = [...right.variables].every(scope.isInput) && (right.constant ?? 2n) > 1n;
      if (left.variable !== axis.counter || !isLength) return false;
      if (!largest || right.dividedExactly(largest)) largest = right;
      return false;
    });
  }
  const extent = axis.usualExtent ?? extentOf(axis).constant;
  return extent !== undefined && largest?.constant && extent % largest.constant
    ? undefined
    : largest;
}

function split(band: Band, axis: Axis, length: Polynomial): Band {
  const { counter, from, to, usualExtent } = axis;
  const scope = band.scope.fork();
  const factors = length.terms.length === 1 ? [...length.variables].map(poly) : [];
  const constraints = [...[...factors, length].map((each) => each.minus(1)), from];
  const divisor = length.max(1);
  for (const constraint of [
    ...constraints,
    from.mod(divisor).negated(),
    to.mod(divisor).negated(),
  ]) {
    if (!scope.facts.provesNonNegative(constraint)) scope.assume(constraint);
  }
  const rows: Axis = {
    counter: newVariable(`${counter.name}_row`, 'long'),
    from: from.div(divisor),
    to: to.div(divisor),
    usualExtent: usualExtent && length.constant && usualExtent / length.constant,
  };
  const columns: Axis = {
    counter: newVariable(`${counter.name}_column`, 'long'),
    from: poly(0),
    to: length,
  };
  const facts = [rows, columns].reduce(
    (known, each) => known.inLoop(each.counter, each.from, each.to),
    constraints.reduce((known, constraint) => known.assuming(constraint), scope.facts),
  );
  const point = length.times(rows.counter).plus(columns.counter);
  const body = substitute(band.body, (each) => (each === counter ? point : undefined));
  return {
    axes: band.axes.flatMap((each) => (each === axis ? [rows, columns] : each)),
    body: simplified(body, facts),
    scope: scope.withFacts(facts),
    steps: [
      ...band.steps,
      { rewrite: 'unflatten', detail: `${counter.name} in rows of ${length.toString()}` },
    ],
  };
}

function simplified(body: Body, facts: Facts): Body {
  const map = (value: Polynomial): Polynomial => simplify(value, facts);
  return rewriteBody(body, (statement) =>
    mapIndices(
      mapValues(statement, (value) => mapIndicesInValue(value, map)),
      map,
    ),
  );
}
