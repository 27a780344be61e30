// Keeps the body of a kernel in a function of its own, where each group is one work-item.
//
// PoCL inlines a kernel into two launchers and then compiles all three. A function that it may not
// inline is compiled once, which saves most of the time that a first run spends on the kernel.

import type { Kernel } from '../../ir/plan.js';
import { someStatement, valuesOf, visitBody, visitValue } from '../../ir/traverse.js';
import type { WorkItem } from '../../ir/value.js';
import type { Names } from '../c/names.js';

export function isOutlined({ groupSize, body }: Kernel): boolean {
  return (
    groupSize.every((size) => size === 1) &&
    someStatement(body, ({ kind }) => kind === 'for') &&
    !someStatement(
      body,
      (each) => each.kind === 'barrier' || ('memory' in each && each.memory.kind === 'local'),
    )
  );
}

export function queryText({ query, dimension }: WorkItem): string {
  return `get_${query}(${dimension})`;
}

/** A parameter's name for each query: PoCL inlines any function that makes one itself. */
export function queryParameters({ body }: Kernel, names: Names): Map<string, string> {
  const parameters = new Map<string, string>();
  visitBody(body, (statement) => {
    for (const value of valuesOf(statement)) {
      visitValue(value, (node) => {
        if (node.kind === 'workItem' && !parameters.has(queryText(node))) {
          parameters.set(queryText(node), names.fresh(node.query));
        }
      });
    }
  });
  return parameters;
}

/** What passes each of these parameters on. */
export function forwarded(parameters: readonly string[]): string[] {
  return parameters.map((each) => each.replace(/[^,]*[ *](\w+)(,|$)/g, ' $1$2').trim());
}
