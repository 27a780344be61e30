// Proofs that iterations are independent, for where the pragma does not vouch for it.

import { carrierOf } from '../../analysis/dependence.js';
import { Scope } from '../../analysis/scope.js';
import type { Memory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { accessesOf } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Workspace } from '../normalise/workspace.js';
import { loopsOf, type Level } from './loop-nest.js';

/**
 * Whether no iteration of the nest touches a byte of these memories that another writes, unless
 * both do so atomically. If so, the host checks what the proof assumed.
 */
export function proveIndependent(
  nest: Body,
  levels: readonly Level[],
  isExamined: (memory: Memory) => boolean,
  workspace: Workspace,
): boolean {
  const accesses = accessesOf(nest);
  const examined = new Set(
    accesses.flatMap(({ kind, memory }) => (kind !== 'atomic' && isExamined(memory) ? memory : [])),
  );
  const ignored = new Set(accesses.flatMap(({ memory }) => (examined.has(memory) ? [] : memory)));
  let scope = Scope.around({ inputs: [...workspace.inputs.values()] });
  for (const loop of loopsOf(nest, levels)) {
    if (carrierOf(loop, { later: [loop.counter] }, scope, ignored)) return false;
    scope = scope.inside(loop);
  }
  for (const condition of scope.conditions) workspace.conditions.set(keyOf(condition), condition);
  return true;
}
