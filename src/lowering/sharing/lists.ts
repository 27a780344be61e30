// Scratch space that an iteration fills from its start, as a list, a stack or a heap:
//
//   if (near) found[count++] = k;  ...  sum += found[count / 2];
//
// No proof reaches such subscripts, so the kernel counts the elements that it has written, and hands
// the loop back to OpenMP if it is about to read any other.

import { sizeOf } from '../../frontend/tree/types.js';
import {
  and,
  assign,
  constant,
  FALSE,
  holds,
  index,
  not,
  or,
  select,
  when,
} from '../../ir/build.js';
import type { HostMemory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { operandsOf, rewriteBody, valuesOf, visitBody } from '../../ir/traverse.js';
import { accessesOf, loadsOf, variablesOf } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { overlaps } from '../normalise/knowledge.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';

export interface CheckedList {
  readonly body: Body;
  /** The bytes written, at the end of the iteration. */
  readonly filled: Polynomial;
}

export function asCheckedList(iteration: Body, memory: HostMemory): CheckedList | undefined {
  const accesses = accessesOf(iteration).filter((each) => each.memory === memory);
  const stores = accesses.filter(({ kind }) => kind === 'store');
  const size = memory.pointee && sizeOf(memory.pointee);
  const cursors = cursorsOf(iteration);
  if (!size || !stores.some(({ offset }) => overlaps(offset.variables, cursors))) return undefined;
  const memberOf = ({ offset }: Place): bigint =>
    ((offset.constantTerm % BigInt(size)) + BigInt(size)) % BigInt(size);
  const elementOf = (place: Place): Polynomial | undefined =>
    place.offset.minus(memberOf(place)).dividedExactly(size);
  const isWhole = accesses.every(
    (each) =>
      each.kind !== 'atomic' &&
      elementOf(each) &&
      stores.some((store) => memberOf(store) === memberOf(each)),
  );
  if (!isWhole) return undefined;

  const filled = newVariable(`${memory.name}_filled`, 'long');
  const readsAhead = (value: Value): Value => {
    if (value.kind === 'load')
      return value.memory === memory ? holds(elementOf(value) ?? 0, '>=', filled) : FALSE;
    if (value.kind === 'logical') {
      const isReached = value.operator === '&&' ? value.left : not(value.left);
      return or(readsAhead(value.left), and(isReached, readsAhead(value.right)));
    }
    if (value.kind !== 'select') return or(...operandsOf(value).map(readsAhead));
    const [first, second] = [readsAhead(value.whenTrue), readsAhead(value.whenFalse)];
    return or(
      readsAhead(value.condition),
      first === FALSE && second === FALSE ? FALSE : select(value.condition, first, second),
    );
  };
  const checked = rewriteBody(iteration, (statement) => {
    const element =
      statement.kind === 'store' && statement.memory === memory ? elementOf(statement) : undefined;
    const fails = or(
      ...valuesOf(statement).map(readsAhead),
      element ? holds(element, '>', filled) : FALSE,
    );
    const growth = element ? [assign(filled, index(element.plus(1).max(filled)))] : [];
    return [...when(fails, [{ kind: 'trap' }]), statement, ...growth];
  });
  return {
    body: [assign(filled, constant('long', 0)), ...checked],
    filled: poly(filled).times(size),
  };
}

/** The assigned variables that only count, and never take a value from the data. */
function cursorsOf(body: Body): Set<Variable> {
  const assignments = new Map<Variable, Value[]>();
  visitBody(body, (each) => {
    if (each.kind === 'assign')
      assignments.set(each.variable, [...(assignments.get(each.variable) ?? []), each.value]);
  });
  const fromData = new Set<Variable>();
  for (let known = -1; known < fromData.size;) {
    known = fromData.size;
    for (const [variable, values] of assignments) {
      if (
        values.some((value) => loadsOf(value).length > 0 || overlaps(variablesOf(value), fromData))
      )
        fromData.add(variable);
    }
  }
  return new Set([...assignments.keys()].filter((each) => !fromData.has(each)));
}
