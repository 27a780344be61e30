// Collects what a finished loop needs from the host, and drops what lowering tried and did not keep.

import { compare, constant, holds, read } from '../ir/build.js';
import type { Input, ParallelLoop } from '../ir/loop.js';
import type { Memory } from '../ir/memory.js';
import type { For, Reduction } from '../ir/statement.js';
import { indicesOf, visitBody, visitNodesOf } from '../ir/traverse.js';
import { loadsOf, memoriesAccessed, variablesOf, variablesRead } from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import { LARGEST_SIZE } from './normalise/unwrap.js';
import type { Workspace } from './normalise/workspace.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';

type Interface = Pick<
  ParallelLoop,
  'inputs' | 'reductions' | 'conditions' | 'ofBody' | 'unaliased' | 'needsDistinct'
>;

/** `needed` are inputs that the runtime itself reads. */
export function interfaceOf(
  root: For,
  enabled: Value,
  needed: Iterable<Variable>,
  workspace: Workspace,
): Interface {
  const reductions = new Set<Reduction>();
  visitBody([root], (each) => 'reduction' in each && reductions.add(each.reduction));
  const conditions = [...sizeConditions(root, workspace), ...workspace.conditions.values()];
  const memories = memoriesAccessed([root]);
  const used = new Set([...variablesRead([root]), ...needed]);
  const useIndex = (index: Polynomial | undefined): void =>
    index?.variables.forEach((each) => used.add(each));
  const useMemory = (memory: Memory): void => {
    if (memory.kind === 'host') used.add(memory.base);
    if (memory.kind !== 'indirect')
      useIndex(memory.kind === 'host' ? memory.objectBytes : memory.bytes);
  };
  memories.forEach(useMemory);
  for (const value of [enabled, ...conditions]) variablesOf(value, used);
  for (const { target, start, length, fields, combine } of reductions) {
    [start, length].forEach(useIndex);
    for (const field of fields) useMemory(field.target ?? target);
    for (const field of fields) variablesOf(field.identity, used);
    for (const each of variablesRead(combine)) used.add(each);
  }
  const tablesExist: Value[] = [];
  // A set visits what is added while it is walked, so this reaches the inputs of inputs.
  for (const variable of used) {
    const source = workspace.inputs.get(variable)?.source;
    if (source?.kind === 'table') {
      for (const each of [source.threads, source.bytes, source.own]) if (each) used.add(each);
      // It exists only once the team has met, and an inspector before that must give up.
      if (!source.broadcast) tablesExist.push(holds(variable, '!=', 0));
    }
    if (source?.kind !== 'computed') continue;
    variablesOf(source.value, used);
    for (const { memory } of loadsOf(source.value)) useMemory(memory);
  }
  const inputs: Input[] = [...workspace.inputs.values()].filter(({ variable }) =>
    used.has(variable),
  );
  return {
    inputs,
    reductions: [...reductions],
    conditions: [...conditions, ...tablesExist],
    ofBody: [
      ...[...workspace.conditions].flatMap(([key, each]) =>
        workspace.ofBounds.has(key) ? [] : each,
      ),
      ...tablesExist,
    ],
    needsDistinct: workspace.needsDistinct,
    unaliased: [...workspace.unaliased].filter((each) => memories.has(each)),
  };
}

/** Polynomials are evaluated as `long`, which the upper half of `unsigned long` would not survive. */
function sizeConditions(root: For, workspace: Workspace): Value[] {
  const sizes = new Set<Variable>();
  const note = (index: Polynomial): void =>
    void index.mapAtoms((atom) => {
      if (
        atom.kind === 'variable' &&
        atom.variable.type === 'ulong' &&
        workspace.inputs.has(atom.variable)
      )
        sizes.add(atom.variable);
      // A remainder by a constant is exact for any value, as a seed or a hash may have.
      if (atom.kind === 'mod' && atom.left.variable && atom.right.constant) return undefined;
      if ('left' in atom) [atom.left, atom.right].forEach(note);
      return undefined;
    });
  visitBody([root], (statement) => {
    indicesOf(statement).forEach(note);
    visitNodesOf(statement, (node) => node.kind === 'load' && note(node.offset));
  });
  return [...sizes].map((size) => compare('<=', read(size), constant('ulong', LARGEST_SIZE)));
}
