// Gives inner loops the same bounds in all lanes, by moving what differs into branches.
//
//   for (k = i; k < n; k++) S        becomes   for (k = first; k < n; k++) if (k >= i) S
//   for (k = lo; k < hi; k++) S      becomes   k = lo; forever { if (k >= hi) exit; S; k++; }
//
// The first form is for bounds that are linear in the vectorised counter `i`, whose value in lane 0
// is `first`. It keeps `k` uniform, and with it the addresses that `k` selects.

import { and, assign, holds, index, when } from '../../../ir/build.js';
import type { Body, For } from '../../../ir/statement.js';
import { rewriteBody, someStatement } from '../../../ir/traverse.js';
import { substitute } from '../../../ir/uses.js';
import { poly, type Polynomial } from '../../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';
import { Divergence, type Iterations } from './divergence.js';
import { lanes } from './lanes.js';

export function withUniformLoops(
  iterations: Iterations,
  first: Variable,
  carried: readonly Variable[],
): { body: Body; divergence: Divergence } {
  const divergence = new Divergence(iterations, carried);
  const diverges = ({ from, to }: For): boolean =>
    divergence.indexVaries(from) || divergence.indexVaries(to);
  if (!someStatement(iterations.body, (each) => each.kind === 'for' && diverges(each))) {
    return { body: iterations.body, divergence };
  }
  const body = rewriteBody(iterations.body, (each) => {
    if (each.kind !== 'for' || !diverges(each)) return each;
    const isLinear = divergence.strideOf(each.from) && divergence.strideOf(each.to);
    return isLinear ? overAllLanes(each, iterations.counter, first) : untilAllEnd(each);
  });
  return withUniformLoops({ ...iterations, body }, first, carried);
}

function overAllLanes(loop: For, counter: Variable, first: Variable): For {
  const last = poly(first).plus(lanes).minus(1);
  const outermost = (bound: Polynomial, side: 'min' | 'max'): Polynomial =>
    bound.at(counter, first)[side](bound.at(counter, last));
  const isInside = and(
    ...(loop.from.mentions(counter) ? [holds(loop.counter, '>=', loop.from)] : []),
    ...(loop.to.mentions(counter) ? [holds(loop.counter, '<', loop.to)] : []),
  );
  const [from, to] = [outermost(loop.from, 'min'), outermost(loop.to, 'max')];
  return { ...loop, from, to, body: when(isInside, loop.body) };
}

function untilAllEnd({ counter, from, to, body }: For): Body {
  const position = newVariable(counter.name, counter.type);
  const label = { name: `${counter.name}_done` };
  const turn = [
    ...when(holds(position, '>=', to), [{ kind: 'exit', label }]),
    ...substitute(body, (each) => (each === counter ? poly(position) : undefined)),
    assign(position, index(poly(position).plus(1), position.type)),
  ];
  return [
    assign(position, index(from, position.type)),
    { kind: 'block', label, body: [{ kind: 'forever', body: turn }] },
  ];
}
