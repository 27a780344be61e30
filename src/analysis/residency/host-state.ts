// What is known of variables while a piece of host code is followed from its start.
import { integerValue } from '../../frontend/tree/constant.js';
import type { Expression, FunctionDefinition, Variable } from '../../frontend/tree/tree.js';
import { sizeOf, type CType } from '../../frontend/tree/types.js';
import type { Node } from '../../frontend/tree/walk.js';
import type { Exposure } from './exposure.js';
import { Footprint, PRIVATE, UNKNOWN, type Value } from './footprint.js';
import type { CallGraph } from './program.js';
import { fit, type Access } from './terms.js';
import { changedBy, type Call } from '../../openmp/mentions.js';
import { isThreadStatic } from '../../openmp/thread-ownership.js';

/** Code that is longer than this with its callees counts as doing anything. */
const MAX_STEPS = 50_000;

/** Where a check will stand. */
export interface Surroundings {
  readonly program: CallGraph;
  readonly exposure: Exposure;
  /** Whether the check may name a variable. */
  canName(variable: Variable): boolean;
  /** Whether no other thread of a team can change a variable. */
  isOwn(variable: Variable): boolean;
  /** Whether a `parallel` construct of the same function encloses it. */
  readonly isInRegion: boolean;
}

/** The C that names a part of a variable, if all its subscripts are constant. */
function pathOf(place: Expression): string | undefined {
  if (place.kind === 'variable') return '';
  const extend = (outer: Expression, step: string): string | undefined =>
    pathOf(outer)?.concat(step);
  if (place.kind === 'member')
    return extend(place.object, place.field.name ? `.${place.field.name}` : '');
  if (place.kind !== 'dereference' || place.pointer.kind !== 'offset') return undefined;
  const { pointer, index, operator } = place.pointer;
  const position = integerValue(index);
  if (pointer.kind !== 'decay' || operator !== '+' || position === undefined) return undefined;
  const { type } = pointer.operand;
  const inside =
    type.kind === 'array' &&
    typeof type.length === 'number' &&
    position >= 0n &&
    position < type.length;
  return inside ? extend(pointer.operand, `[${position}]`) : undefined;
}

export class HostState {
  readonly footprint = new Footprint();
  /** Calls that never come back. Each gets its own check, which so costs nothing until it is taken. */
  readonly departures: Call[] = [];
  /** Variables that have changed since the start. */
  readonly values = new Map<Variable, Value>();
  /** Automatic variables that did not exist at the start. */
  readonly fresh = new Set<Variable>();
  /** Other threads may change shared variables and memory between the check and their use. */
  racy = false;
  /** Control may arrive by a jump, so the order of assignments says nothing. */
  jumpy = false;
  /** Threads other than the one that checks are running the code. */
  inTeam = false;
  /** What is being followed is sure to run. */
  certain = false;
  /** A jump or a call may have left the code before this point. */
  strayed = false;

  readonly callStack: FunctionDefinition[] = [];
  /** Variables whose address a call has been given, so that they may change at any time. */
  private readonly lent = new Set<Variable>();
  private steps = 0;

  constructor(
    readonly surroundings: Surroundings,
    readonly root: Node,
    /** Calls that have checks of their own. */
    readonly skipped: ReadonlySet<Call> = new Set(),
  ) {}

  /** Counts one node; false once there is no point in going on. */
  step(): boolean {
    if (++this.steps > MAX_STEPS) this.footprint.addAnywhere('write');
    return this.footprint.anywhere !== 'write';
  }

  lend(variable: Variable): void {
    this.lent.add(variable);
    this.values.set(variable, UNKNOWN);
  }

  get program(): CallGraph {
    return this.surroundings.program;
  }

  /** Follows code with some of the flags above changed. */
  with<T>(flags: Partial<Pick<HostState, 'jumpy' | 'inTeam' | 'certain'>>, follow: () => T): T {
    const { jumpy, inTeam, certain } = this;
    Object.assign(this, flags);
    const result = follow();
    Object.assign(this, { jumpy, inTeam, certain });
    return result;
  }

  forgetChangesOf(node: Node): void {
    for (const variable of changedBy(node)) this.values.set(variable, UNKNOWN);
  }

  assign(variable: Variable, value: Value): void {
    this.values.set(variable, this.jumpy || this.lent.has(variable) ? UNKNOWN : value);
  }

  private isReachable(variable: Variable): boolean {
    const perThread = isThreadStatic(variable);
    return this.surroundings.canName(variable) && !(perThread && this.inTeam);
  }

  addressOf(variable: Variable): Value {
    if (this.fresh.has(variable) || !this.surroundings.exposure.has(variable)) return PRIVATE;
    return this.isReachable(variable)
      ? { term: { kind: 'address', variable }, object: variable }
      : UNKNOWN;
  }

  /** The value of `place`, a part of a variable that no kernel holds. */
  valueIn(variable: Variable, place: Expression): Value {
    const known = this.values.get(variable);
    if (known)
      return place.kind === 'variable' && !this.surroundings.exposure.has(variable)
        ? known
        : UNKNOWN;
    const path = pathOf(place);
    const steady = !place.type.volatile && (!this.racy || this.surroundings.isOwn(variable));
    const scalar =
      place.type.kind === 'pointer' || (place.type.kind === 'integer' && place.type.size <= 8);
    if (path === undefined || !steady || !scalar || !this.isReachable(variable)) return UNKNOWN;
    return { term: { kind: 'value', variable, path, isPointer: place.type.kind === 'pointer' } };
  }

  /** The value of memory that a kernel may hold. */
  load({ term: address }: Value, type: CType): Value {
    const scalar = type.kind === 'pointer' || (type.kind === 'integer' && type.size <= 8);
    if (!scalar || !address || this.racy || type.volatile) {
      return { term: type.kind === 'integer' ? fit(undefined, type) : undefined };
    }
    return {
      term: {
        kind: 'load',
        address,
        size: type.size,
        signed: type.kind === 'integer' && type.signed,
      },
    };
  }

  access(mode: Access['mode'], address: Value, type: CType): void {
    // An atomic access may hand any data to another thread.
    if (type.atomic) this.footprint.addAnywhere('write');
    this.footprint.add(mode, address, sizeOf(type));
  }
}
