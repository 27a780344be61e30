// Gives private objects their final sizes, and addresses for pointers to them to hold.

import type { Memory } from '../ir/memory.js';
import { Refusal } from '../ir/refusal.js';
import type { Body } from '../ir/statement.js';
import { bodiesOf, rewriteBody } from '../ir/traverse.js';
import { mapPlaces, substitute, variablesRead } from '../ir/uses.js';
import type { Workspace } from '../normalise/workspace.js';
import { Facts } from '../symbolic/facts.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';

/** Negative, so that no host pointer equals one, and far enough apart for any object. */
const ADDRESS_SPACING = -(1n << 40n);

export function placePrivateObjects(original: Body, workspace: Workspace): Body {
  const addresses = new Map<Variable, Polynomial>();
  for (const variable of variablesRead(original)) {
    if (workspace.roots.get(variable)?.kind === 'private')
      addresses.set(variable, poly(ADDRESS_SPACING).times(addresses.size + 1));
  }
  const body =
    addresses.size > 0 ? substitute(original, (variable) => addresses.get(variable)) : original;
  return workspace.sizeRecords.size > 0 ? withGreatestSizes(body, workspace) : body;
}

function withGreatestSizes(body: Body, workspace: Workspace): Body {
  const sized = new Map<Memory, Memory>();
  const visit = (statements: Body, facts: Facts): void => {
    for (const each of statements) {
      const memory = each.kind === 'store' ? workspace.sizeRecords.get(each.memory) : undefined;
      const bytes =
        each.kind === 'store' &&
        memory &&
        facts.bound(each.offset, 'high', (variable) => !workspace.inputs.has(variable));
      if (memory && bytes) sized.set(memory, { kind: 'private', name: memory.name, bytes });
      for (const inner of bodiesOf(each))
        visit(inner, each.kind === 'for' ? facts.inLoop(each.counter, each.from, each.to) : facts);
    }
  };
  visit(body, Facts.none);
  const unrecorded = rewriteBody(body, (each) =>
    each.kind === 'store' && workspace.sizeRecords.has(each.memory) ? [] : each,
  );
  return mapPlaces(unrecorded, (access) => {
    const memory = sized.get(access.memory) ?? access.memory;
    if (memory.kind === 'private' && !workspace.isInvariant(memory.bytes.variables)) {
      throw new Refusal(
        'unknown-extent',
        access.span,
        `declares the array \`${memory.name}\`, whose length has no known limit`,
      );
    }
    return { memory, offset: access.offset };
  });
}
