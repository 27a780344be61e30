// Picks the input for which a kernel is worth compiling again when it turns out to be small: the length
// of the deepest inner loop, such as a number of dimensions or a filter's radius. The device's compiler
// then unrolls that loop. An input that also bounds the outer loop is a problem size, and is left alone.

import type { ParallelLoop } from '../../ir/loop.js';
import type { Body } from '../../ir/statement.js';
import { bodiesOf } from '../../ir/traverse.js';
import type { Variable } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';

export function specialInput({ root, inputs }: ParallelLoop): Variable | undefined {
  const candidates: { variable: Variable; depth: number }[] = [];
  const sizes = new Set(tripsOf(root).variables);
  const search = (body: Body, depth: number): void => {
    for (const each of body) {
      if (each.kind === 'for') {
        const variables = [...tripsOf(each).variables];
        if (each.parallel) for (const variable of variables) sizes.add(variable);
        const [variable] = variables;
        if (variable && variables.length === 1) candidates.push({ variable, depth });
      }
      for (const inner of bodiesOf(each)) search(inner, depth + Number(each.kind === 'for'));
    }
  };
  search(root.body, 0);
  const [deepest] = candidates.sort((left, right) => right.depth - left.depth);
  const isInput = inputs.some(({ variable }) => variable === deepest?.variable);
  return deepest && isInput && !sizes.has(deepest.variable) ? deepest.variable : undefined;
}
