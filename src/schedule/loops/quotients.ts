// Takes divisions out of subscripts, where a loop walks in whole groups.
//
//   for (j = 0; j < n / g; j++) s[(i * n + j * g) / g]      becomes      s[i * (n / g) + j]
//
// That needs `n` to be a multiple of `g`, which the host checks before the launch.

import type { Scope } from '../../analysis/scope.js';
import type { For } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import { mapPlaces } from '../../ir/uses.js';
import { poly, type Atom, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';

export function withExactQuotients(root: For, scope: Scope): For {
  const multiples: { whole: Variable; group: Variable }[] = [];
  visitBody(root.body, (each) => {
    const trips = each.kind === 'for' ? each.to.minus(each.from).atom : undefined;
    const [whole, group] = trips?.kind === 'div' ? [trips.left.variable, trips.right.variable] : [];
    if (whole && group && scope.isInput(whole) && scope.isInput(group))
      multiples.push({ whole, group });
  });
  const exact = (atom: Atom): Polynomial | undefined => {
    const found = atom.kind === 'div' && multiples.find(({ group }) => atom.right.equals(group));
    if (!found) return undefined;
    const { whole, group } = found;
    const count = newVariable('groups', 'long');
    const quotient = atom.left.at(whole, poly(count).times(group)).dividedExactly(group);
    if (!quotient || atom.left.equals(whole)) return undefined;
    scope.assume(poly(group).minus(1));
    scope.assume(poly(whole));
    scope.assume(poly(whole).mod(poly(group).max(1)).negated());
    return quotient.at(count, poly(whole).div(group));
  };
  if (multiples.length === 0) return root;
  return {
    ...root,
    body: mapPlaces(root.body, ({ memory, offset }) => ({ memory, offset: offset.rewrite(exact) })),
  };
}
