// Splits private objects that only constant offsets reach into variables: structs, complex
// numbers, short arrays, and scalars whose address a helper took.

import { assign, read } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { rewriteBody, rewriteValues } from '../../ir/traverse.js';
import { accessesOf, type Access } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { bytesOf, newVariable, type Scalar, type Variable } from '../../symbolic/variable.js';
import { memoriesRead, removeDeadCode } from '../../analysis/dead-code.js';
import { untracedRoots } from './origins.js';
import type { Workspace } from './workspace.js';

export function scalarise(original: Body, workspace: Workspace): Body {
  const untraced = new Set<Memory | undefined>(
    [...untracedRoots(original, workspace)].map((root) => workspace.roots.get(root)),
  );
  const isTraced = (memory: Memory): boolean => memory.kind === 'private' && !untraced.has(memory);
  const loaded = memoriesRead(original);
  const body = removeDeadCode(original, (memory) => isTraced(memory) && !loaded.has(memory));
  const accesses = new Map<Memory, Access[]>();
  for (const access of accessesOf(body).filter((each) => isTraced(each.memory))) {
    const list = accesses.get(access.memory) ?? [];
    list.push(access);
    accesses.set(access.memory, list);
  }
  const cells = new Map([...accesses].map(([memory, list]) => [memory, cellsOf(memory, list)]));
  const cellAt = ({ memory, offset }: Place): Variable | undefined =>
    cells.get(memory)?.get(offset.constantTerm);
  if (![...cells.values()].some(Boolean)) return body;
  for (const cell of [...cells.values()].flatMap((each) => [...(each?.values() ?? [])]))
    workspace.temporaries.add(cell);
  const stored = rewriteBody(body, (statement) => {
    if (statement.kind === 'assign' && statement.value.kind === 'load') {
      const source = workspace.pointers.has(statement.variable) && cellAt(statement.value);
      if (source) workspace.pointers.add(source);
    }
    const cell = statement.kind === 'store' && cellAt(statement);
    return cell ? assign(cell, asType(cell.type, statement.value)) : statement;
  });
  return rewriteValues(stored, (node) => {
    const cell = node.kind === 'load' && cellAt(node);
    return cell ? asType(node.type, read(cell)) : node;
  });
}

/** A variable for each offset, if the accesses agree on where cells begin and end. */
function cellsOf(memory: Memory, accesses: readonly Access[]): Map<bigint, Variable> | undefined {
  const types = new Map<bigint, Scalar>();
  for (const { kind, offset, type } of accesses) {
    if (kind === 'atomic' || offset.constant === undefined) return undefined;
    const earlier = types.get(offset.constant) ?? type;
    if (bytesOf(earlier) !== bytesOf(type)) return undefined;
    types.set(offset.constant, earlier);
  }
  const cells = new Map<bigint, Variable>();
  let end: bigint | undefined;
  for (const [offset, type] of [...types].sort(([left], [right]) => Number(left - right))) {
    if (end !== undefined && offset < end) return undefined;
    end = offset + BigInt(bytesOf(type));
    const suffix = types.size > 1 ? `_${offset / BigInt(bytesOf(type))}` : '';
    cells.set(offset, newVariable(memory.name + suffix, type));
  }
  return cells;
}

/** A union lets a cell be read as another type of its size. */
function asType(type: Scalar, operand: Value): Value {
  return operand.type === type ? operand : { kind: 'reinterpret', type, operand };
}
