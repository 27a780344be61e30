// Gives a loop that runs over a whole grid with one counter, as a copy does, a loop for each dimension.
//
//   for (k = 0; k < n * m; k++) a[k] = b[k];     becomes     for (i < n) for (j < m) a[i * m + j] = ...
//
// The length of a row comes from the nests beside it, or from `k / m` and `k % m`.

import { sitesOf } from '../../analysis/sites.js';
import { spaceLoopsOf } from '../../analysis/stencil/grid.js';
import { forEach } from '../../ir/build.js';
import type { Body, For } from '../../ir/statement.js';
import { rewriteBody, visitIndicesIn } from '../../ir/traverse.js';
import { substitute } from '../../ir/uses.js';
import { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import type { Workspace } from '../normalise/workspace.js';

/** Shorter rows are members or components. */
const SHORTEST_ROW = 10n;

export function withFlatLoopsNested(step: Body, workspace: Workspace): Body {
  const stores = sitesOf(step, Facts.none).filter(({ writes }) => writes);
  const nests = stores.map((site) => ({ offset: site.access.offset, loops: spaceLoopsOf(site) }));
  const [deepest] = nests.toSorted((left, right) => right.loops.length - left.loops.length);
  const strides = deepest?.loops.flatMap(
    ({ counter }) => deepest.offset.linearIn(counter)?.slope ?? [],
  );
  const lengths = [
    ...(strides ?? []).flatMap((each) => each.dividedExactly(strides?.at(-1) ?? 1) ?? []),
    ...(deepest?.loops.flatMap(divisorsOf) ?? []),
  ];
  const lone = new Set(nests.flatMap(({ loops }) => (loops.length === 1 ? loops[0]?.counter : [])));

  const nested = (loop: For, candidates: readonly Polynomial[]): For => {
    const { counter, from, to } = loop;
    for (const length of candidates) {
      const [first, end] = [from.dividedExactly(length), to.dividedExactly(length)];
      const isRow =
        workspace.isInvariant(length.variables) &&
        (length.constant ?? SHORTEST_ROW) >= SHORTEST_ROW;
      if (!first || !end || !isRow || (end.minus(first).constant ?? SHORTEST_ROW) < SHORTEST_ROW)
        continue;
      workspace.require(length.minus(1));
      const [row, column] = [
        newVariable('row', counter.type),
        newVariable(counter.name, counter.type),
      ];
      const flat = length.times(row).plus(column);
      const body = substitute(loop.body, (each) => (each === counter ? flat : undefined));
      const inner = nested(forEach(column, poly(0), length, body), candidates);
      return { ...loop, counter: row, from: first, to: end, body: [inner] };
    }
    return loop;
  };
  return rewriteBody(step, (each) => {
    if (each.kind !== 'for' || !lone.has(each.counter)) return each;
    return nested(each, [...divisorsOf(each), ...lengths]);
  });
}

/** What the body divides the bare counter by. */
function divisorsOf({ counter, body }: For): Polynomial[] {
  const found: Polynomial[] = [];
  visitIndicesIn(body, (index) =>
    index.someAtom((atom) => {
      if (atom.kind === 'div' && atom.left.equals(counter)) found.push(atom.right);
      return false;
    }),
  );
  return found;
}
