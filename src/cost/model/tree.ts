// Decision trees whose leaves expect a speed-up. Above 1, the leaf says "do it".

import type { Attribute, Attributes } from './attributes.js';

export type Tree = Leaf | Test;

export interface Leaf {
  readonly kind: 'leaf';
  readonly speedup: number;
}

export interface Test {
  readonly kind: 'test';
  readonly attribute: Attribute;
  readonly threshold: number;
  readonly atMost: Tree;
  readonly above: Tree;
}

export function leafFor(tree: Tree, attributes: Attributes): Leaf {
  if (tree.kind === 'leaf') return tree;
  const isAbove = (attributes[tree.attribute] ?? 0) > tree.threshold;
  return leafFor(isAbove ? tree.above : tree.atMost, attributes);
}

export function nodeCount(tree: Tree): number {
  return tree.kind === 'leaf' ? 1 : 1 + nodeCount(tree.atMost) + nodeCount(tree.above);
}
