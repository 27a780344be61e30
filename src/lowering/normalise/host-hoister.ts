// Moves invariant integers and pointers to the host, where they become inputs. After that,
// `m->data[i * m->cols + j]` is as easy to analyse as `a[i * n + j]`.

import type { Memory } from '../../ir/memory.js';
import type { Body } from '../../ir/statement.js';
import { indicesOf, someNode, visitBody } from '../../ir/traverse.js';
import { accessesOf, variablesOf, type Access } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Load, Value } from '../../ir/value.js';
import { bytesOf, isInteger, type Variable } from '../../symbolic/variable.js';
import { describePlace, pointeeAt } from './describe-place.js';
import type { Workspace } from './workspace.js';

/** Kernel arguments may be limited to 1,024 bytes, so floating values move only while few. */
const MOST_INPUTS_FOR_FLOATS = 40;
const MOST_INPUTS = 90;

export class HostHoister {
  private readonly writes = new Map<Memory, Access[]>();
  private readonly counters = new Set<Variable>();
  private readonly inAddresses = new Set<Variable>();

  constructor(
    body: Body,
    private readonly workspace: Workspace,
  ) {
    for (const access of accessesOf(body)) {
      for (const each of access.offset.variables) this.inAddresses.add(each);
      if (access.kind === 'load') continue;
      this.writes.set(access.memory, [...(this.writes.get(access.memory) ?? []), access]);
    }
    visitBody(body, (statement) => {
      if (statement.kind === 'for') this.counters.add(statement.counter);
      for (const each of indicesOf(statement))
        each.variables.forEach((v) => this.inAddresses.add(v));
    });
  }

  isCounter(variable: Variable): boolean {
    return this.counters.has(variable);
  }

  /** Inputs that subscripts or bounds use are checked to fit a `long`. */
  isSize(variable: Variable): boolean {
    return this.workspace.inputs.has(variable) && this.inAddresses.has(variable);
  }

  load(load: Load, target: Variable | undefined, certain: boolean): Variable | undefined {
    const { memory, offset, type } = load;
    const { workspace } = this;
    if (memory.kind !== 'host' || !workspace.isInvariant(offset.variables)) return undefined;
    const slack = memory.objectBytes?.minus(offset).minus(bytesOf(type)).constant;
    const isInside = slack !== undefined && slack >= 0n && (offset.constant ?? -1n) >= 0n;
    const isMember = isInside && memory.pointee?.kind === 'record';
    const limit = isInteger(type) ? MOST_INPUTS : isMember ? MOST_INPUTS_FOR_FLOATS : 0;
    if (workspace.inputs.size >= limit || !this.isUnwritten(load)) return undefined;
    const name = describePlace(load);
    const input = workspace.computed(keyOf(load), name, load, certain || isInside);
    if (target && workspace.pointers.has(target) && !workspace.roots.has(input)) {
      workspace.addHostRoot({ name, base: input, pointee: pointeeAt(load) });
    }
    return input;
  }

  /** Takes an integer expression that no polynomial can state, such as `1 << level`. */
  expression(value: Value, target: Variable): Variable | undefined {
    const { workspace } = this;
    if (!isInteger(value.type) || workspace.inputs.size >= MOST_INPUTS) return undefined;
    if (!workspace.isInvariant(variablesOf(value)) || someNode(value, needsDevice))
      return undefined;
    const input = workspace.computed(keyOf(value), target.name, value, true);
    if (workspace.pointers.has(target) && !workspace.roots.has(input)) {
      workspace.addHostRoot({ name: target.name, base: input });
    }
    return input;
  }

  /** A store of another type into the same struct is taken to miss; the runtime checks that. */
  private isUnwritten(load: Load): boolean {
    const writes = this.writes.get(load.memory) ?? [];
    if (writes.length === 0) return true;
    if (load.memory.kind !== 'host' || load.memory.pointee?.kind !== 'record') return false;
    const input = this.workspace.inputs.get(load.memory.base);
    const isOwn =
      input?.source.kind === 'result' ||
      (input?.source.kind === 'address' && input.sharing !== 'shared');
    return !isOwn && isInteger(load.type) && writes.every((each) => !isInteger(each.type));
  }
}

/** The host evaluates early and unconditionally, so nothing may trap or need a library. */
function needsDevice(node: Value): boolean {
  if (node.kind === 'index')
    return node.index.someAtom(
      (atom) => 'right' in atom && mayTrap(atom.kind, atom.right.constant),
    );
  if (node.kind === 'binary' && isInteger(node.type)) {
    return mayTrap(node.operator, node.right.kind === 'constant' ? node.right.value : undefined);
  }
  return node.kind === 'load' || node.kind === 'call';
}

function mayTrap(operation: string, divisor: bigint | number | undefined): boolean {
  return ['/', '%', 'div', 'mod'].includes(operation) && (divisor === undefined || divisor <= 0);
}
