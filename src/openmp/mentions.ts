// Which variables a piece of C assigns, takes the address of or mentions, and what it calls.

import type { Expression, FunctionDeclaration, Variable } from '../frontend/tree/tree.js';
import { childrenOf, isExpression, walk, type Node } from '../frontend/tree/walk.js';

export interface Mentions {
  readonly used: ReadonlySet<Variable>;
  readonly assigned: ReadonlySet<Variable>;
  /** By `&`. An array that decays is not counted. */
  readonly addressed: ReadonlySet<Variable>;
  readonly functions: ReadonlySet<FunctionDeclaration>;
  readonly kinds: ReadonlySet<Node['kind']>;
}

const cache = new WeakMap<Node, Mentions>();

export function mentionsOf(root: Node): Mentions {
  const known = cache.get(root);
  if (known) return known;
  const [used, assigned, addressed] = [
    new Set<Variable>(),
    new Set<Variable>(),
    new Set<Variable>(),
  ];
  const functions = new Set<FunctionDeclaration>();
  const kinds = new Set<Node['kind']>();
  const note = (set: Set<Variable>, object: Expression): void => {
    const variable = enclosingVariable(object);
    if (variable) set.add(variable);
  };
  walk(root, (node) => {
    kinds.add(node.kind);
    if (node.kind === 'variable') used.add(node.variable);
    else if (node.kind === 'function') functions.add(node.function);
    else if (node.kind === 'address') note(addressed, node.operand);
    else if (node.kind === 'assign' || node.kind === 'update') note(assigned, node.target);
  });
  const mentions = { used, assigned, addressed, functions, kinds };
  cache.set(root, mentions);
  return mentions;
}

export function mayChange(
  { assigned, addressed }: Pick<Mentions, 'assigned' | 'addressed'>,
  variable: Variable,
): boolean {
  return assigned.has(variable) || addressed.has(variable);
}

/** The variable that an lvalue is, or is a member of. */
function enclosingVariable(object: Expression): Variable | undefined {
  if (object.kind === 'member') return enclosingVariable(object.object);
  if (object.kind === 'part') return enclosingVariable(object.operand);
  return object.kind === 'variable' ? object.variable : undefined;
}

/** The variable from which an lvalue or a pointer is reached, through any number of pointers. */
export function rootVariable(expression: Expression): Variable | undefined {
  if (expression.kind === 'variable') return expression.variable;
  const isPath = [
    'dereference',
    'member',
    'part',
    'address',
    'decay',
    'convert',
    'offset',
  ].includes(expression.kind);
  const [inner] = isPath ? childrenOf(expression) : [];
  return inner && isExpression(inner) ? rootVariable(inner) : undefined;
}

export function withoutConversions(expression: Expression): Expression {
  return expression.kind === 'convert' ? withoutConversions(expression.operand) : expression;
}

export function namedVariable(expression: Expression): Variable | undefined {
  const bare = withoutConversions(expression);
  return bare.kind === 'variable' ? bare.variable : undefined;
}

export function calleeName(expression: Expression): string | undefined {
  const bare = withoutConversions(expression);
  return bare.kind === 'call' && bare.callee.kind === 'function'
    ? bare.callee.function.name
    : undefined;
}

const DISTINGUISHING = ['kind', 'operator', 'variable', 'function', 'field', 'part'] as const;

/** Whether two expressions are written alike, parentheses aside. */
export function sameExpression(first: Node, second: Node): boolean {
  const property = (node: Node, name: string): unknown => Reflect.get(node, name);
  const names =
    first.kind === 'integer' || first.kind === 'floating' ? ['kind', 'value'] : DISTINGUISHING;
  if (names.some((name) => property(first, name) !== property(second, name))) return false;
  const [left, right] = [childrenOf(first), childrenOf(second)];
  return (
    left.length === right.length &&
    left.every((child, at) => sameExpression(child, right[at] ?? child))
  );
}
