// Escape analysis on the C tree: may a pointer's value outlive the code that is given?

import type { Variable } from '../../frontend/tree/tree.js';
import { childrenOf, isExpression, type Node } from '../../frontend/tree/walk.js';
import { bodyOf, calleeOf, type Call } from '../../openmp/mentions.js';

/** Copies may go to the variables that they initialise, and to the parameters of known functions. */
export function mayEscape(
  pointer: Variable,
  code: readonly Node[],
  seen = new Set<Variable>(),
): boolean {
  if (seen.has(pointer)) return false;
  seen.add(pointer);
  const copies: Variable[] = [];
  let escapes = false;

  /** Whether the node points into the object, or is an lvalue within it. */
  const visit = (node: Node): 'pointer' | 'lvalue' | undefined => {
    if (node.kind === 'variable') return node.variable === pointer ? 'pointer' : undefined;
    const children = childrenOf(node);
    const found = children.map(visit);
    const pointers = children.filter((_, at) => found[at] === 'pointer');
    if (node.kind === 'unparsed' || node.kind === 'asm') escapes = true;
    if (found[0] === 'lvalue') {
      if (node.kind === 'member' || node.kind === 'part') return 'lvalue';
      if (node.kind === 'address' || node.kind === 'decay') return 'pointer';
    }
    if (pointers.length === 0) return undefined;
    switch (node.kind) {
      case 'dereference':
        return 'lvalue';
      case 'offset':
      case 'update':
      case 'conditional':
      case 'comma':
        return 'pointer';
      case 'convert':
        escapes ||= node.type.kind === 'integer' && node.type.name !== '_Bool';
        return node.type.kind === 'pointer' ? 'pointer' : undefined;
      case 'call':
        escapes ||= pointers.some((argument) => calleeKeeps(node, argument, seen));
        // A library function may return its argument, as `memset` does.
        return node.type.kind === 'pointer' ? 'pointer' : undefined;
      case 'declaration':
        for (const variable of node.variables) {
          if (!variable.initializer?.some(({ value }) => pointers.includes(value))) continue;
          if (variable.type.kind === 'pointer') copies.push(variable);
          else escapes = true;
        }
        return undefined;
      case 'compare':
      case 'difference':
      case 'logical':
      case 'unary':
        return undefined;
      default:
        escapes ||= isExpression(node) || node.kind === 'return';
        return undefined;
    }
  };
  code.forEach(visit);
  return escapes || copies.some((copy) => mayEscape(copy, code, seen));
}

/** No library function that a kernel can call keeps a pointer, other than an atomic store. */
function calleeKeeps(site: Call, argument: Node, seen: Set<Variable>): boolean {
  const callee = calleeOf(site);
  const definition = bodyOf(callee);
  if (callee?.system && (!definition || definition.system)) return /atomic|sync/.test(callee.name);
  const parameter = definition?.parameters[site.arguments.findIndex((each) => each === argument)];
  return !parameter || mayEscape(parameter, [definition.body], seen);
}
