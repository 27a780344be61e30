// Whether a load may move across stores, for the passes that hoist or share loads.

import { typesMayAlias } from '../../ir/aliasing.js';
import { isProgramData } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import type { Place } from '../../ir/value.js';
import { UNRESOLVED, type Workspace } from './workspace.js';

export function storesOf(body: Body): Place[] {
  const found: Place[] = [];
  visitBody(body, (statement) => 'memory' in statement && found.push(statement));
  return found;
}

/** Whether one of the stores may change the place, as far as their memories tell. */
export function isOverwritten({ memory }: Place, stores: readonly Place[]): boolean {
  return stores.some(
    (each) => memory === UNRESOLVED || each.memory === memory || each.memory === UNRESOLVED,
  );
}

/** Has the host check that stores to other memories miss the place. */
export function assumeApart(
  { memory, type }: Place,
  stores: readonly Place[],
  workspace: Workspace,
): void {
  const mayAlias = stores.some(
    (each) => isProgramData(each.memory) && typesMayAlias(each.type, type, workspace),
  );
  if (mayAlias && isProgramData(memory)) workspace.unaliased.add(memory);
}
