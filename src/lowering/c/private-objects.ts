// Gives private objects their final sizes, and addresses for pointers to them to hold.

import { holds, when } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { mapBodies } from '../../ir/traverse.js';
import { mapPlaces, substitute, variablesRead } from '../../ir/uses.js';
import type { Workspace } from '../normalise/workspace.js';
import { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';

/** Negative, so that no host pointer equals one, and far enough apart for any object. */
const ADDRESS_SPACING = -(1n << 40n);
/** Room for an array whose length comes from the data. A longer one sends the loop back to OpenMP. */
const UNBOUNDED_BYTES = 32 * 1024;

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
  const inBody = (statements: Body, facts: Facts): Body =>
    statements.flatMap((each) => {
      const memory = each.kind === 'store' ? workspace.sizeRecords.get(each.memory) : undefined;
      if (each.kind !== 'store' || !memory) {
        const inside = each.kind === 'for' ? facts.inLoop(each.counter, each.from, each.to) : facts;
        return mapBodies(each, (inner) => inBody(inner, inside));
      }
      const bound = facts.bound(each.offset, 'high', (variable) => !workspace.inputs.has(variable));
      sized.set(memory, {
        kind: 'private',
        name: memory.name,
        bytes: bound ?? poly(UNBOUNDED_BYTES),
      });
      return bound ? [] : when(holds(each.offset, '>', UNBOUNDED_BYTES), [{ kind: 'trap' }]);
    });
  return mapPlaces(inBody(body, Facts.none), ({ memory, offset }) => ({
    memory: sized.get(memory) ?? memory,
    offset,
  }));
}
