// LLVM turns tests such as `i % 4 == 0`, `i % 4 == 1` into a switch on two bits, and Oclgrind then
// takes the wrong branch. Programs with such tests ask not to be optimised, on Oclgrind alone.

import { asIndex } from '../../ir/build.js';
import type { Body } from '../../ir/statement.js';
import { someNode, visitBody, visitNodesOf } from '../../ir/traverse.js';
import { keyOf } from '../../ir/value-key.js';
import type { Value } from '../../ir/value.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';

export const UNOPTIMISED_ON_OCLGRIND = [
  '#ifdef OMP2CL_ON_OCLGRIND /* It misreads switches on a few bits. */',
  '#pragma clang optimize off',
  '#endif',
];

/** Whether the low bits of one value are tested for equality with several constants. */
export function mayFormNarrowSwitch(body: Body): boolean {
  const masked = new Set<Variable>();
  const isMaskedIndex = (value: Polynomial): boolean =>
    value.someVariable((variable) => masked.has(variable)) ||
    value.someAtom((atom) => atom.kind === 'mod' && isPowerOfTwo(atom.right.constant));
  const isMask = (node: Value): boolean => {
    if (node.kind === 'index') return isMaskedIndex(node.index);
    if (node.kind === 'read') return masked.has(node.variable);
    if (node.kind !== 'binary') return false;
    const isRemainder = node.operator === '%' && isPowerOfTwo(asIndex(node.right)?.constant);
    return isRemainder || node.operator === '&';
  };

  const casesOf = new Map<string, Set<bigint>>();
  const noteTest = (node: Value): void => {
    if (node.kind !== 'comparison' || (node.operator !== '==' && node.operator !== '!=')) return;
    const { left, right } = node;
    const [tested, other] = left.kind === 'constant' ? [right, left] : [left, right];
    const constant = asIndex(other)?.constant;
    if (constant === undefined || !someNode(tested, isMask)) return;
    const key = keyOf(tested);
    casesOf.set(key, (casesOf.get(key) ?? new Set<bigint>()).add(constant));
  };
  visitBody(body, (statement) => {
    visitNodesOf(statement, noteTest);
    if (statement.kind === 'assign' && someNode(statement.value, isMask)) {
      masked.add(statement.variable);
    }
  });
  return [...casesOf.values()].some(({ size }) => size > 1);
}

function isPowerOfTwo(value: bigint | undefined): boolean {
  return value !== undefined && value > 0n && (value & (value - 1n)) === 0n;
}
