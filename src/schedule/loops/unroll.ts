// Full unrolling. Needs a constant number of iterations, and keeps their order.
//
//   for (m = 0; m < 3; m++) s += v[m];   becomes   s += v[0]; s += v[1]; s += v[2];

import { withNewLabels } from '../../ir/copy.js';
import { isIllegal, type Illegal } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { mapBodies, visitBody } from '../../ir/traverse.js';
import { substitute } from '../../ir/uses.js';

/** An unrolled loop may have this many statements. */
const MOST_STATEMENTS = 160;

export function unroll(loop: For): Body | Illegal {
  const { counter, from, to, body } = loop;
  const trips = to.minus(from).constant;
  if (trips === undefined) {
    return { illegal: `the number of iterations of ${counter.name} is not a constant` };
  }
  return Array.from({ length: Number(trips) }, (_, trip) =>
    withNewLabels(substitute(body, (each) => (each === counter ? from.plus(trip) : undefined))),
  ).flat();
}

/** Unrolls every loop of at most `mostTrips` iterations, unless the code would grow too large. */
export function unrollSmallLoops(body: Body, mostTrips: number): Body {
  return body.flatMap((original) => {
    const statement = mapBodies(original, (inner) => unrollSmallLoops(inner, mostTrips));
    if (statement.kind !== 'for') return statement;
    const trips = Number(statement.to.minus(statement.from).constant ?? Infinity);
    let [size, loops] = [0, 0];
    visitBody(statement.body, ({ kind }) => {
      size++;
      if (kind === 'for' || kind === 'forever') loops++;
    });
    if (trips > mostTrips || trips * size > MOST_STATEMENTS || loops > 0) return statement;
    const copies = unroll(statement);
    return isIllegal(copies) ? statement : copies;
  });
}
