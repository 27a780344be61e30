// Traces each address back to the object that it points into, and gives accesses their memories.

import { asIndex } from '../../ir/build.js';
import type { DeviceMemory, IndirectMemory, Memory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import { accessesOf, mapPlaces, substitute, type Access } from '../../ir/uses.js';
import type { Load, Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { UNRESOLVED, type Workspace } from './workspace.js';

/** A root pointer, or a load that gives a pointer. */
export type Origin = Variable | Load;

export function isRoot(origin: Origin): origin is Variable {
  return !('kind' in origin);
}

export class Origins {
  private readonly assigned = new Map<Variable, Value[]>();

  constructor(
    body: Body,
    private readonly workspace: Workspace,
  ) {
    visitBody(body, (statement) => {
      if (statement.kind !== 'assign' || !workspace.pointers.has(statement.variable)) return;
      const { variable, value } = statement;
      this.assigned.set(variable, [...(this.assigned.get(variable) ?? []), value]);
    });
  }

  ofAddress(address: Polynomial): Origin[] {
    const found = new Set<Origin>();
    this.traceIndex(address, found, new Set());
    return [...found];
  }

  ofValue(value: Value): Origin[] {
    const found = new Set<Origin>();
    this.traceValue(value, found, new Set());
    return [...found];
  }

  private traceValue(value: Value, found: Set<Origin>, seen: Set<Variable>): void {
    const address = asIndex(value);
    if (address) this.traceIndex(address, found, seen);
    else if (value.kind === 'load') found.add(value);
    else if (value.kind === 'select') {
      for (const arm of [value.whenTrue, value.whenFalse]) this.traceValue(arm, found, seen);
    }
  }

  /** In `p + (q - r)`, both `p` and `q` count: a wider answer is safe. */
  private traceIndex(address: Polynomial, found: Set<Origin>, seen: Set<Variable>): void {
    for (const { coefficient, atoms } of address.terms) {
      const [atom] = atoms;
      if (coefficient !== 1n || atoms.length !== 1 || !atom) continue;
      if (atom.kind === 'min' || atom.kind === 'max') {
        for (const operand of [atom.left, atom.right]) this.traceIndex(operand, found, seen);
      }
      if (atom.kind !== 'variable' || seen.has(atom.variable)) continue;
      seen.add(atom.variable);
      if (this.workspace.roots.has(atom.variable)) found.add(atom.variable);
      for (const value of this.assigned.get(atom.variable) ?? [])
        this.traceValue(value, found, seen);
    }
  }
}

/** Resolves the accesses that can reach only one object. */
export function resolveDirect(body: Body, workspace: Workspace): Body {
  const origins = new Origins(body, workspace);
  return mapPlaces(body, (access) => {
    const [only, ...others] = access.memory === UNRESOLVED ? origins.ofAddress(access.offset) : [];
    if (!only || others.length > 0 || !isRoot(only)) return access;
    return { memory: workspace.roots.get(only) ?? UNRESOLVED, offset: access.offset.minus(only) };
  });
}

/** The roots whose objects an access that is still unresolved might reach. */
export function untracedRoots(body: Body, workspace: Workspace): Set<Variable> {
  const origins = new Origins(body, workspace);
  const reached = accessesOf(body).flatMap((access) => [
    ...(access.memory === UNRESOLVED ? origins.ofAddress(access.offset) : []),
    ...(access.kind !== 'load' && access.type === 'long' ? origins.ofValue(access.value) : []),
  ]);
  return new Set(reached.filter(isRoot));
}

/**
 * Resolves the rest. A pointer that may reach several private objects joins them into one memory;
 * any other goes through an indirect memory, one for each table that pointers come from.
 */
export function resolveRemaining(original: Body, workspace: Workspace): Body {
  const body = joinPrivateObjects(original, workspace);
  const origins = new Origins(body, workspace);
  const privateRoots = [...untracedRoots(body, workspace)].filter(
    (root) => workspace.roots.get(root)?.kind === 'private' || workspace.exclusive.has(root),
  );
  const memories = new Map<string, IndirectMemory>();
  const nameOf = (origin: Origin, depth: number): string[] => {
    if (isRoot(origin)) return [origin.name];
    if (origin.memory !== UNRESOLVED) return [`${origin.memory.name}_data`];
    const outer = depth < 8 ? origins.ofAddress(origin.offset) : [];
    return outer.flatMap((each) => nameOf(each, depth + 1)).map((name) => `${name}_data`);
  };
  const resolve = (access: Access): Memory => {
    if (access.memory !== UNRESOLVED) return access.memory;
    const [escaped] = privateRoots;
    if (escaped) {
      const detail = `uses a pointer that may refer to the private \`${escaped.name}\` or to other data`;
      throw new Refusal('pointer-origin', access.span, detail);
    }
    const [name] = origins
      .ofAddress(access.offset)
      .flatMap((each) => nameOf(each, 0))
      .sort();
    if (!name)
      throw new Refusal('pointer-origin', access.span, 'uses a pointer that was never set');
    const memory = memories.get(name) ?? { kind: 'indirect', name };
    memories.set(name, memory);
    return memory;
  };
  return mapPlaces(body, (access) => ({ memory: resolve(access), offset: access.offset }));
}

function joinPrivateObjects(body: Body, workspace: Workspace): Body {
  const origins = new Origins(body, workspace);
  for (const access of accessesOf(body)) {
    const reached = access.memory === UNRESOLVED ? origins.ofAddress(access.offset) : [];
    const parts = reached.flatMap((root) => {
      const memory = isRoot(root) ? workspace.roots.get(root) : undefined;
      return isRoot(root) && memory?.kind === 'private' ? { root, memory } : [];
    });
    if (parts.length > 1 && parts.length === reached.length) {
      return joinPrivateObjects(resolveDirect(join(body, parts, workspace), workspace), workspace);
    }
  }
  return body;
}

function join(
  body: Body,
  parts: readonly { root: Variable; memory: DeviceMemory }[],
  workspace: Workspace,
): Body {
  let bytes = poly(0);
  const starts = new Map<Memory | Variable, Polynomial>();
  for (const { root, memory } of parts) {
    starts.set(root, bytes).set(memory, bytes);
    bytes = bytes.plus(memory.bytes.ceilDiv(8).times(8));
    workspace.roots.delete(root);
  }
  const address = workspace.addPrivateRoot(parts.map(({ root }) => root.name).join('_'), bytes);
  const moved = mapPlaces(body, (access) => {
    const start = starts.get(access.memory);
    return start ? { memory: UNRESOLVED, offset: access.offset.plus(start).plus(address) } : access;
  });
  return substitute(moved, (variable) => starts.get(variable)?.plus(address));
}
