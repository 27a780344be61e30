// The values that a loop's inputs have unless the program is told otherwise:
//   int n = 20000; if (argc > 1) n = atoi(argv[1]);

import { constantValue } from '../frontend/tree/constant.js';
import type { Variable as CVariable } from '../frontend/tree/tree.js';
import { childrenOf, type Node } from '../frontend/tree/walk.js';
import type { ParallelLoop } from '../ir/loop.js';
import { calleeName, mayChange, mentionsOf, namedVariable } from '../openmp/mentions.js';
import { isAutomatic } from '../openmp/thread-ownership.js';
import type { Variable } from '../symbolic/variable.js';

export function defaultValues({ inputs }: ParallelLoop): Map<Variable, bigint> {
  return new Map(
    inputs.flatMap(({ variable, source }) => {
      const isVariable = source.kind === 'value' && source.declaration.kind === 'variable';
      const value = isVariable ? defaultOf(source.declaration) : undefined;
      return value === undefined ? [] : [[variable, value] as const];
    }),
  );
}

function defaultOf(variable: CVariable): bigint | undefined {
  const [body, first] = [variable.owner?.definition?.body, variable.initializer?.[0]?.value];
  const value = first && variable.type.kind === 'integer' ? constantValue(first) : undefined;
  if (!body || typeof value !== 'bigint' || !isAutomatic(variable)) return undefined;
  const mayKeep = (node: Node, isOptional: boolean): boolean => {
    if (!mayChange(mentionsOf(node), variable)) return true;
    if (node.kind === 'assign' && namedVariable(node.target) === variable)
      return isOptional && /^(ato|strto)/.test(calleeName(node.value) ?? '');
    if (node.kind === 'update' || node.kind === 'address') return false;
    const isChoice = node.kind === 'if' && !node.otherwise;
    return childrenOf(node).every((child) => mayKeep(child, isOptional || isChoice));
  };
  return mayKeep(body, false) ? value : undefined;
}
