// Variables that only lead to data, such as row pointers and indices from a table.
//
//   row = a[i];  for (k ...) { other = b[k];  sum += row[k] * other[j]; }
//
// Subscripts cannot hold loads, so these names cannot be inlined. A contraction takes them out of its
// body instead, counts them as what they depend on, and works them out again wherever it needs them.

import { repeatableIn } from '../../../analysis/definitions.js';
import { exposedVariables } from '../../../analysis/liveness.js';
import type { Assign, Body } from '../../../ir/statement.js';
import { accessesOf, variablesOf, variablesRead } from '../../../ir/uses.js';
import type { Value } from '../../../ir/value.js';
import type { Variable } from '../../../symbolic/variable.js';

export class Addresses {
  private readonly definitions: readonly Assign[];

  /** Each point runs `before`, then `update` at every step, and then `rest`. */
  constructor(before: Body, update: Body, rest: Body) {
    const whole = [...before, ...update, ...rest];
    const wanted = new Set(accessesOf(whole).flatMap(({ offset }) => [...offset.variables]));
    const later = variablesRead(rest);
    const candidates = repeatableIn(whole).filter(
      (each) => before.includes(each) || update.includes(each),
    );
    const found = neededOf(candidates, wanted);
    // What the last step leaves in a name cannot be worked out again.
    const outlives = found.some((each) => update.includes(each) && later.has(each.variable));
    const isCarried = found.some(({ variable }) =>
      exposedVariables([...before, ...update]).has(variable),
    );
    this.definitions = outlives || isCarried ? [] : found;
  }

  /** A body without the definitions. */
  removedFrom(body: Body): Body {
    return body.filter((each) => !this.definitions.some((definition) => definition === each));
  }

  /** A body after the definitions that it needs. */
  around(body: Body): Body {
    return [...neededOf(this.definitions, variablesRead(body)), ...body];
  }

  /** The variables that a value reads, and those that its names depend on. */
  variablesOf(value: Value): Set<Variable> {
    const found = variablesOf(value);
    neededOf(this.definitions, found);
    return found;
  }

  isNamedIn(value: Value): boolean {
    return neededOf(this.definitions, variablesOf(value)).length > 0;
  }
}

/** Adds what the needed definitions read to `wanted`. */
function neededOf(definitions: readonly Assign[], wanted: Set<Variable>): Assign[] {
  return definitions
    .toReversed()
    .filter(({ variable, value }) => wanted.has(variable) && variablesOf(value, wanted))
    .reverse();
}
