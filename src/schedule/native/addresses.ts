// What native kernels may take for granted about addresses, and device kernels may not.

import { typesMayAlias } from '../../ir/aliasing.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { isProgramData, type Memory } from '../../ir/memory.js';
import type { Variant } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import { accessesOf, loadsOf, mapPlaces, substitute } from '../../ir/uses.js';
import { poly } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';

/**
 * Schedules a loop as if each indirect memory were one array at address 0, which on the host it is.
 * Vectors can then gather from it, and load part of it under a mask.
 */
export function onHostAddresses(
  loop: ParallelLoop,
  plan: (flat: ParallelLoop) => Variant | undefined,
): Variant | undefined {
  const indirect = new Set(
    accessesOf([loop.root])
      .map(({ memory }) => memory)
      .filter(({ kind }) => kind === 'indirect'),
  );
  const base = newVariable('nothing', 'long');
  const pairs = [...indirect].map((memory): [Memory, Memory] => [
    memory,
    { kind: 'host', name: memory.name, base },
  ]);
  const moved = (body: Body, moves: ReadonlyMap<Memory, Memory>): Body =>
    mapPlaces(body, ({ memory, offset }) => ({ memory: moves.get(memory) ?? memory, offset }));
  const variant = plan({
    ...loop,
    root: { ...loop.root, body: moved(loop.root.body, new Map(pairs)) },
  });
  const back = new Map(pairs.map(([before, after]) => [after, before]));
  const restored = (body: Body): Body =>
    substitute(moved(body, back), (each) => (each === base ? poly(0) : undefined));
  return (
    variant && {
      ...variant,
      kernels: variant.kernels.map((each) => ({ ...each, body: restored(each.body) })),
    }
  );
}

/** Whether types alone show that the loop changes nothing whose load was moved ahead of a store. */
export function hoistsOnlyUnwritten(loop: ParallelLoop): boolean {
  const stores = accessesOf([loop.root]).filter(
    ({ kind, memory }) => kind !== 'load' && isProgramData(memory),
  );
  const hoisted = loop.inputs.flatMap(({ source }) =>
    source.kind === 'computed' ? loadsOf(source.value) : [],
  );
  const meet = stores.some((store) =>
    hoisted.some(({ type }) => typesMayAlias(store.type, type, loop)),
  );
  return !meet && loop.unaliased.length === 0 && !loop.needsDistinct;
}
