// Proofs that iterations are independent, for where the pragma does not vouch for it.

import { carrierOf, whyNotSeparable } from '../../analysis/dependence.js';
import { exposesMemory } from '../../analysis/privatisation.js';
import { Scope } from '../../analysis/scope.js';
import { isProgramData, type Memory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, For } from '../../ir/statement.js';
import { accessesOf, memoriesWritten } from '../../ir/uses.js';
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
  return !findCarrier(loopsOf(nest, levels), scopeOf(workspace), isExamined, workspace);
}

/** As `proveIndependent` for all of the program's data, and for variables and private arrays too. */
export function mayRunInAnyOrder(
  loops: readonly For[],
  scope: Scope,
  workspace: Workspace,
): boolean {
  const innermost = loops.at(-1);
  if (!innermost || whyNotSeparable(innermost, Scope.around({ inputs: [] }))) return false;
  const { body } = innermost;
  const { facts } = loops.reduce((outer, loop) => outer.inside(loop), scope);
  const carriesPrivateData = [...memoriesWritten(body)].some(
    (memory) => !isProgramData(memory) && exposesMemory(body, memory, facts),
  );
  return !carriesPrivateData && !findCarrier(loops, scope, isProgramData, workspace);
}

/** For `simd`, `tile` and `unroll`, under which neighbouring iterations may depend on each other. */
export function requireIndependence(
  nest: Body,
  levels: readonly Level[],
  workspace: Workspace,
): void {
  workspace.needsDistinct = true;
  if (mayRunInAnyOrder(loopsOf(nest, levels), scopeOf(workspace), workspace)) return;
  throw new Refusal(
    'unsupported-directive',
    levels[0]?.header.span,
    'keeps neighbouring iterations in order, and they may depend on each other',
    'If they do not, put `parallel for` directly on the loop.',
  );
}

export function scopeOf({ inputs }: Workspace): Scope {
  return Scope.around({ inputs: [...inputs.values()] });
}

/** A memory through which iterations may depend. With none, the host checks what the proof assumed. */
export function findCarrier(
  loops: readonly For[],
  outside: Scope,
  isExamined: (memory: Memory) => boolean,
  workspace: Workspace,
): Memory | undefined {
  const accesses = accessesOf(loops.slice(0, 1));
  const examined = new Set(
    accesses.flatMap(({ kind, memory }) => (kind !== 'atomic' && isExamined(memory) ? memory : [])),
  );
  const ignored = new Set(accesses.flatMap(({ memory }) => (examined.has(memory) ? [] : memory)));
  let scope = outside;
  for (const loop of loops) {
    const carrier = carrierOf(loop, { later: [loop.counter] }, scope, ignored);
    if (carrier) return carrier;
    scope = scope.inside(loop);
  }
  for (const condition of scope.conditions) workspace.conditions.set(keyOf(condition), condition);
  return undefined;
}
