// Splits the members of structs that every iteration of the outer loop walks into arrays of their own,
// so that the inner loop can load whole vectors. Any other strided walk goes the same way.
//
//   for (i ...)                                  for (j ...) x[j] = p[j].x;
//     for (j ...) d[i][j] = f(p[j].x);    ->     for (i ...)
//                                                  for (j ...) d[i][j] = f(x[j]);
//
// Each work-item makes its own copies, of loads that are certain and that the loop never changes.

import type { Scope } from '../../analysis/scope.js';
import { certainAccesses, samePlace } from '../../analysis/speculation.js';
import { load, place, store } from '../../ir/build.js';
import { isProgramData, type DeviceMemory } from '../../ir/memory.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { someStatement } from '../../ir/traverse.js';
import { exitsOf, mapPlaces, memoriesWritten } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly } from '../../symbolic/polynomial.js';
import { bytesOf } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';

/** Undefined if there is no such walk. */
export function withMembersSplit(
  root: For,
  scope: Scope,
): { copying: Body; root: For } | undefined {
  if (someStatement(root.body, ({ kind }) => kind === 'trap')) return undefined;
  const stored = memoriesWritten(root.body);
  const copying: Statement[] = [];
  const body = root.body.map((inner) => {
    if (inner.kind !== 'for' || exitsOf(inner.body).size > 0) return inner;
    const { counter, from, to } = inner;
    if (![...from.variables, ...to.variables].every(scope.isInput)) return inner;
    const isStrided = ({ memory, offset, type }: Place): boolean =>
      isProgramData(memory) &&
      !stored.has(memory) &&
      offset.mentions(counter) &&
      !offset.linearIn(counter)?.slope.equals(bytesOf(type)) &&
      [...offset.variables].every((each) => each === counter || scope.isInput(each));
    const members = certainAccesses(inner.body)
      .filter(isStrided)
      .map((source) => {
        const [name, size] = [`${source.memory.name}_member`, bytesOf(source.type)];
        const memory: DeviceMemory = {
          kind: 'private',
          name,
          bytes: tripsOf(inner).max(1).times(size),
        };
        return { source, copy: place(memory, poly(counter).minus(from).times(size), source.type) };
      });
    if (members.length === 0) return inner;
    copying.push({ ...inner, body: members.map(({ source, copy }) => store(copy, load(source))) });
    const moved = (access: Place): Place =>
      members.find(({ source }) => samePlace(source, access))?.copy ?? access;
    return { ...inner, body: mapPlaces(inner.body, moved) };
  });
  return copying.length > 0 ? { copying, root: { ...root, body } } : undefined;
}
