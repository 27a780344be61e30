// An outlined kernel passes its position to its body, as parameters.

import type { Kernel } from '../../ir/plan.js';
import { visitNodesIn } from '../../ir/traverse.js';
import type { WorkItem } from '../../ir/value.js';
import type { Names } from '../c/names.js';

export function queryText({ query, dimension }: WorkItem): string {
  return `get_${query}(${dimension})`;
}

/** A parameter's name for each query: PoCL inlines any function that makes one itself. */
export function queryParameters({ body }: Kernel, names: Names): Map<string, string> {
  const parameters = new Map<string, string>();
  visitNodesIn(body, (node) => {
    if (node.kind === 'workItem' && !parameters.has(queryText(node))) {
      parameters.set(queryText(node), names.fresh(node.query));
    }
  });
  return parameters;
}
