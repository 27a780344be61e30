// The code that the user's compiler may also build for a device of its own. It cannot name the
// omp2cl runtime, which exists on the host only.

import type { FunctionDeclaration } from '../frontend/tree/tree.js';
import type { Unit, WorksharingLoop } from '../frontend/tree/unit.js';
import { walk, type Node } from '../frontend/tree/walk.js';
import { constructsAround } from './binding.js';
import { constructOf } from './construct.js';
import { holds, reachedFrom } from './mentions.js';

const byUnit = new WeakMap<Unit, ReadonlySet<FunctionDeclaration>>();

/** Those under `declare target`, and all that they or a `target` region may call. */
export function deviceFunctionsOf(unit: Unit): ReadonlySet<FunctionDeclaration> {
  const functions = byUnit.get(unit) ?? findDeviceFunctions(unit);
  byUnit.set(unit, functions);
  return functions;
}

function findDeviceFunctions({ functions, declared }: Unit): Set<FunctionDeclaration> {
  const marked = functions.filter(({ name }) => declared.forTarget.has(name));
  const roots: Node[] = marked.flatMap(({ definition }) => definition?.body ?? []);
  for (const body of functions.flatMap(({ definition }) => definition?.body ?? [])) {
    if (!holds(body, 'directive')) continue;
    walk(body, (node) => {
      if (node.kind === 'directive' && constructOf(node.directive).isTarget) roots.push(node);
    });
  }
  const called = roots.flatMap((root) => reachedFrom(root)).flatMap((each) => [...each.functions]);
  return new Set([...marked, ...called]);
}

export function isDeviceCode(site: WorksharingLoop, unit: Unit): boolean {
  return (
    constructsAround(site).some(({ isTarget }) => isTarget) ||
    deviceFunctionsOf(unit).has(site.function)
  );
}
