// What lowering and normalisation know of one loop besides its statements: its inputs, the objects
// that its pointers start from, and what must be checked at run time.

import type { Span } from '../../frontend/source/span.js';
import { holds, or } from '../../ir/build.js';
import type { Input, InputSource } from '../../ir/loop.js';
import type { DeviceMemory, HostMemory, IndirectMemory, Memory } from '../../ir/memory.js';
import { isIllegal, type Illegal } from '../../ir/plan.js';
import type { Label } from '../../ir/statement.js';
import { variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Scalar, type Variable } from '../../symbolic/variable.js';

/** The memory of an access whose pointer has not been traced yet. Its offset is the address. */
export const UNRESOLVED: IndirectMemory = { kind: 'indirect', name: 'unresolved' };

export class Workspace {
  readonly inputs = new Map<Variable, Input>();
  /**
   * The thread that runs the iteration. Nothing assigns it until lowering ends, so that it stays
   * recognisable. Its type is narrow so that no conversion of it can wrap.
   */
  readonly thread = newVariable('thread', 'ushort');
  /** Variables that the user did not declare. */
  readonly temporaries = new Set<Variable>();
  /** The variables that hold addresses. */
  readonly pointers = new Set<Variable>();
  /** Those of them that receive one load, and are not the user's. */
  readonly loadedPointers = new Set<Variable>();
  /** Pointers that nothing assigns, and the memory that starts at each. */
  readonly roots = new Map<Variable, HostMemory | DeviceMemory>();
  /** Roots of per-thread and reduction memories, every access to which must be traced. */
  readonly exclusive = new Set<Variable>();
  /** Stores to these memories record, as their offsets, the sizes of private objects. */
  readonly sizeRecords = new Map<Memory, Memory>();
  readonly conditions = new Map<string, Value>();
  /** The keys of the conditions that the loop's own bounds rest on. */
  readonly ofBounds = new Set<string>();
  readonly unaliased = new Set<Memory>();
  /** Lowering took different memories not to overlap. */
  needsDistinct = false;
  /** For `typesMayAlias`: true until some code of the loop denies it. */
  strictAliasing = true;
  /** Blocks that mean more than a jump, and so must stay. */
  readonly criticalSections = new Map<Label, Span>();
  private readonly computedByKey = new Map<string, Variable>();

  addInput(name: string, type: Scalar, source: InputSource, sharing: Input['sharing']): Variable {
    const variable = newVariable(name, type);
    this.inputs.set(variable, { variable, source, sharing });
    return variable;
  }

  /** An input for a value of other inputs. Equal keys share one. */
  computed(key: string, name: string, value: Value, certain: boolean): Variable {
    const isShared = [...variablesOf(value)].every((each) => this.isShared(each));
    const isOwned =
      value.kind === 'load' && value.memory.kind === 'host' && !this.isShared(value.memory.base);
    const sharing = isShared && !isOwned ? 'shared' : 'agreed';
    const source = { kind: 'computed', value, certain } as const;
    const known = this.computedByKey.get(key);
    if (known && certain) this.inputs.set(known, { variable: known, source, sharing });
    const variable = known ?? this.addInput(name, value.type, source, sharing);
    this.computedByKey.set(key, variable);
    return variable;
  }

  newPointer(name: string): Variable {
    const variable = newVariable(name, 'long');
    this.pointers.add(variable);
    return variable;
  }

  /** Makes an input the base of a memory. */
  addHostRoot(memory: Omit<HostMemory, 'kind'>): HostMemory {
    const root: HostMemory = { kind: 'host', ...memory };
    this.pointers.add(memory.base);
    this.roots.set(memory.base, root);
    return root;
  }

  /** The address of a new private object. */
  addPrivateRoot(name: string, bytes: Polynomial): Variable {
    const address = this.newPointer(name);
    this.roots.set(address, { kind: 'private', name, bytes });
    return address;
  }

  isInvariant(variables: Iterable<Variable>): boolean {
    for (const variable of variables) if (!this.inputs.has(variable)) return false;
    return true;
  }

  /** Has the host check that `constraint >= 0`, unless one of the `tripCounts` around it is not positive. */
  require(
    constraint: Polynomial,
    isOfBounds = false,
    tripCounts: readonly Polynomial[] = [],
  ): void {
    const key = [constraint, ...tripCounts].map((each) => each.key).join(' or none of ');
    if (isOfBounds) this.ofBounds.add(key);
    if (constraint.constant === undefined || constraint.constant < 0n) {
      const unreached = tripCounts.map((trips) => holds(trips, '<=', 0));
      this.conditions.set(key, or(holds(constraint, '>=', 0), ...unreached));
    }
  }

  /** Drops the conditions that an attempt added, if it comes to nothing. */
  tentatively<Result extends object>(attempt: () => Result | Illegal): Result | Illegal {
    const earlier = new Set(this.conditions.keys());
    const result = attempt();
    if (isIllegal(result))
      for (const key of this.conditions.keys()) if (!earlier.has(key)) this.conditions.delete(key);
    return result;
  }

  private isShared(variable: Variable): boolean {
    return this.inputs.get(variable)?.sharing === 'shared';
  }
}
