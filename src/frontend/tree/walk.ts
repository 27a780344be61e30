// Traversal of the C tree.
import type { Clause } from './directive.js';
import type { Expression, Initializer, Statement } from './tree.js';

export type Node = Expression | Statement;

export function isExpression(node: Node): node is Expression {
  return 'type' in node;
}

export function isLoop({ kind }: Node): boolean {
  return kind === 'for' || kind === 'while' || kind === 'do';
}

/** Whether some of its children may be skipped. */
export function isBranch({ kind }: Node): boolean {
  return kind === 'if' || kind === 'switch' || kind === 'conditional' || kind === 'logical';
}

function present(...nodes: (Node | undefined)[]): Node[] {
  return nodes.filter((node) => node !== undefined);
}

function values(initializer: Initializer | undefined): Expression[] {
  return initializer?.map((entry) => entry.value) ?? [];
}

function clauseChildren(clause: Clause): Node[] {
  switch (clause.kind) {
    case 'if':
      return [clause.condition];
    case 'num_threads':
    case 'num_teams':
    case 'thread_limit':
      return [clause.count];
    case 'schedule':
    case 'dist_schedule':
      return present(clause.chunk);
    case 'linear':
      return present(clause.step);
    case 'reduction':
      return clause.items.flatMap((item) =>
        item.sections.flatMap(({ lower, length }) => present(lower, length)),
      );
    default:
      return [];
  }
}

/** The nodes directly below `node`, in source order. */
export function childrenOf(node: Node): readonly Node[] {
  switch (node.kind) {
    case 'dereference':
      return [node.pointer];
    case 'member':
      return [node.object];
    case 'part':
    case 'address':
    case 'decay':
    case 'convert':
    case 'unary':
      return [node.operand];
    case 'compoundLiteral':
      return values(node.initializer);
    case 'binary':
    case 'compare':
    case 'logical':
    case 'difference':
    case 'comma':
      return [node.left, node.right];
    case 'offset':
      return [node.pointer, node.index];
    case 'assign':
    case 'update':
      return [node.target, node.value];
    case 'conditional':
    case 'if':
      return present(node.condition, node.then, node.otherwise);
    case 'call':
      return [node.callee, ...node.arguments];
    case 'statements':
      return [...node.body, ...present(node.result)];
    case 'expression':
      return [node.expression];
    case 'declaration':
      return [
        ...node.lengths.map((length) => length.expression),
        ...node.variables.flatMap((variable) => values(variable.initializer)),
      ];
    case 'block':
      return node.body;
    case 'for':
      return present(node.init, node.condition, node.step, node.body);
    case 'while':
      return [node.condition, node.body];
    case 'do':
      return [node.body, node.condition];
    case 'switch':
      return [node.value, node.body];
    case 'case':
    case 'label':
      return [node.body];
    case 'return':
      return present(node.value);
    case 'directive':
      return [...node.directive.clauses.flatMap(clauseChildren), ...present(node.body)];
    default:
      return [];
  }
}

/** Visits `node` and all below it, parents first. Returning false skips a node's children. */
export function walk(node: Node, visit: (node: Node) => boolean | void): void {
  if (visit(node) === false) return;
  for (const child of childrenOf(node)) walk(child, visit);
}

export function someNode(root: Node, test: (node: Node) => boolean): boolean {
  return test(root) || childrenOf(root).some((child) => someNode(child, test));
}
