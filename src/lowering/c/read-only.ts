// Static variables that keep the value they start with. Older code seldom says `const`.

import type { Variable } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import type { Unit } from '../../frontend/tree/unit.js';
import { childrenOf, isExpression, walk, type Node } from '../../frontend/tree/walk.js';
import { mentionsOf, rootVariable } from '../../openmp/mentions.js';

export function isConstant(type: CType): boolean {
  return type.kind === 'array' ? isConstant(type.element) : type.const === true && !type.volatile;
}

/** `units` are searched for the file that defines the variable. */
export function keepsFirstValue(variable: Variable, units: readonly Unit[]): boolean {
  if (isConstant(variable.type)) return true;
  const isHidden = variable.storage === 'static' && variable.linkage !== 'external';
  if (!isHidden || variable.type.volatile || variable.attributes.size > 0) return false;
  const home = units.find((unit) => unit.findVariable(variable.name) === variable);
  const functions = variable.owner ? [variable.owner] : home?.functions;
  if (!functions) return false;
  const code: Node[] = [
    ...functions.flatMap((each) => each.definition?.body ?? []),
    ...(home?.variables.flatMap((each) => each.initializer?.map(({ value }) => value) ?? []) ?? []),
  ];
  return code.every((each) => onlyReads(each, variable));
}

function onlyReads(root: Node, variable: Variable): boolean {
  const { used, kinds } = mentionsOf(root);
  if (kinds.has('unparsed') || kinds.has('asm')) return false;
  if (!used.has(variable)) return true;
  const subscripted = new Set<Node>();
  let mayChange = false;
  walk(root, (node) => {
    const [operand] = childrenOf(node);
    if (node.kind === 'dereference' && node.pointer.kind === 'offset')
      subscripted.add(node.pointer.pointer);
    const exposes =
      ['assign', 'update', 'address'].includes(node.kind) ||
      (node.kind === 'decay' && !subscripted.has(node));
    if (exposes && operand && isExpression(operand) && rootVariable(operand) === variable)
      mayChange = true;
  });
  return !mayChange;
}
