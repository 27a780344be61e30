// Loop interchange, for a perfect rectangular nest of two.
//
//   for (k ...) for (j ...) c[j] += b[k][j];   becomes   for (j ...) for (k ...) c[j] += b[k][j];
//
// It is illegal if a later iteration of the outer loop depends on a later one of the inner.

import { carrierOf, privatisedBy, whyNotSeparable } from '../../analysis/dependence.js';
import type { Scope } from '../../analysis/scope.js';
import type { Illegal } from '../../ir/plan.js';
import type { For } from '../../ir/statement.js';

export function interchange(outer: For, scope: Scope): For | Illegal {
  const [inner] = outer.body;
  const { counter } = outer;
  if (outer.body.length !== 1 || inner?.kind !== 'for') {
    return { illegal: `the loop over ${counter.name} holds more than one loop` };
  }
  if (inner.from.mentions(counter) || inner.to.mentions(counter)) {
    return { illegal: `the bounds of ${inner.counter.name} depend on ${counter.name}` };
  }
  const inside = scope.inside(outer);
  const tied = whyNotSeparable(inner, inside) ?? whyNotSeparable(outer, scope);
  if (tied) return tied;
  if (!outer.parallel) {
    const crossing = { later: [counter], earlier: [inner.counter] };
    const memory = carrierOf(outer, crossing, scope, privatisedBy(inner, inside));
    if (memory) return { illegal: `it would reverse a dependence through ${memory.name}` };
  } else if (privatisedBy(outer, scope).size > privatisedBy(inner, inside).size) {
    return { illegal: `each iteration of ${counter.name} needs a private array of its own` };
  }
  const parallel = outer.parallel && inner.parallel;
  return { ...inner, parallel, body: [{ ...outer, body: inner.body }] };
}
