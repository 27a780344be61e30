// Keeps the body of a kernel in a function of its own, where each group is one work-item.
//
// PoCL inlines a kernel into two launchers and then compiles all three. A function that it may not
// inline is compiled once, which saves most of the time that a first run spends on the kernel.

import type { Kernel, Variant } from '../../ir/plan.js';
import { someStatement } from '../../ir/traverse.js';

export function withOutlining(variant: Variant): Variant {
  const kernels = variant.kernels.map((each) => ({ ...each, outlined: isOutlined(each) }));
  return { ...variant, kernels };
}

function isOutlined({ groupSize, body }: Kernel): boolean {
  return (
    groupSize.every((size) => size === 1) &&
    someStatement(body, ({ kind }) => kind === 'for') &&
    !someStatement(
      body,
      (each) => each.kind === 'barrier' || ('memory' in each && each.memory.kind === 'local'),
    )
  );
}
