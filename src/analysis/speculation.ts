// Which accesses are certain to happen, and which values could fault if they were evaluated where
// the program does not evaluate them. Passes ask before they move a load or a division out of a branch.

import type { Body } from '../ir/statement.js';
import { operandsOf, someNode, valuesOf } from '../ir/traverse.js';
import type { Load, Place, Value } from '../ir/value.js';
import { operandsOfAtom, type Polynomial } from '../symbolic/polynomial.js';
import { isInteger } from '../symbolic/variable.js';

export function samePlace(left: Place, right: Place): boolean {
  return (
    left.memory === right.memory && left.type === right.type && left.offset.equals(right.offset)
  );
}

/** The loads that evaluating a value always makes. */
export function certainLoads(value: Value): Load[] {
  if (value.kind === 'load') return [value];
  if (value.kind === 'select') return certainLoads(value.condition);
  return (value.kind === 'logical' ? [value.left] : operandsOf(value)).flatMap(certainLoads);
}

/** The places that every run of a body accesses if it has no exits, each once. */
export function certainAccesses(body: Body): Place[] {
  const all = body.flatMap((each) => [
    ...valuesOf(each).flatMap(certainLoads),
    ...(each.kind === 'store' ? [each] : []),
  ]);
  return all.filter((each, at) => all.findIndex((other) => samePlace(other, each)) === at);
}

/** Whether this node itself divides integers by something that could trap. */
export function dividesUnsafely(node: Value): boolean {
  if (node.kind === 'index') return hasUnsafeDivisor(node.index);
  if (node.kind === 'load') return hasUnsafeDivisor(node.offset);
  if (node.kind !== 'binary' || !isInteger(node.type) || !'/%'.includes(node.operator))
    return false;
  return node.right.kind !== 'constant' || node.right.value <= 0;
}

/** Whether evaluating a value where the program does not could fault. */
export function mayFault(value: Value, safe: readonly Place[] = []): boolean {
  return someNode(value, (node) =>
    node.kind === 'load' ? !safe.some((each) => samePlace(each, node)) : dividesUnsafely(node),
  );
}

/** Whether a polynomial divides by anything but a positive constant. */
export function hasUnsafeDivisor({ terms }: Polynomial): boolean {
  return terms.some(({ atoms }) =>
    atoms.some(
      (atom) =>
        ((atom.kind === 'div' || atom.kind === 'mod') && (atom.right.constant ?? 0n) <= 0n) ||
        operandsOfAtom(atom).some(hasUnsafeDivisor),
    ),
  );
}
