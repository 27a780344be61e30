// The rules that a loop's code is compiled under. Each function that it calls may have its own.

import type { Semantics, UnmodelledOption } from '../../frontend/tree/semantics.js';
import type { CType } from '../../frontend/tree/types.js';
import { isExpression, someNode, type Node } from '../../frontend/tree/walk.js';
import { Refusal } from '../../ir/refusal.js';
import { spend } from '../../symbolic/budget.js';

const AFFECTED: Readonly<Record<UnmodelledOption['affects'], (node: Node) => boolean>> = {
  everything: () => true,
  floating: (node) => isExpression(node) && ['floating', 'complex'].includes(node.type.kind),
  complex: (node) => isExpression(node) && node.type.kind === 'complex',
  'bit-fields': (node) => node.kind === 'member' && node.field.bits !== undefined,
};

/** The semantics of one piece of a function. Refuses code whose meaning a kernel would not keep. */
export function semanticsOfCode(code: Node, ofFunction: Semantics): Semantics {
  for (const { flag, affects, effect } of ofFunction.unmodelled) {
    if (!someNode(code, AFFECTED[affects])) continue;
    const detail = `is compiled with \`${flag}\` or its equivalent, which ${effect}`;
    throw new Refusal('compiler-option', code.span, detail);
  }
  const strictAliasing = ofFunction.strictAliasing && !someNode(code, mayPunTypes);
  return { ...ofFunction, strictAliasing };
}

function mayPunTypes(node: Node): boolean {
  if (node.kind === 'function') return /mem(cpy|move|set)|bzero|bcopy/.test(node.function.name);
  return isExpression(node) && holdsRawBytes(node.type);
}

/** Unions have no one type, and records with bit-fields or packing are copied as plain words. */
function holdsRawBytes(type: CType): boolean {
  spend(1);
  if (type.kind === 'array') return holdsRawBytes(type.element);
  if (type.kind !== 'record') return false;
  const { keyword, layout } = type.record;
  return (
    keyword === 'union' ||
    !layout ||
    layout.packed ||
    layout.fields.some(
      (field) =>
        field.bits ??
        (holdsRawBytes(field.type) ||
          (field.type.kind === 'array' && field.type.element.kind === 'record')),
    )
  );
}
