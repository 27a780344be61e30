// What is known of variables while a piece of host code is followed from its start.
import { integerValue } from '../../frontend/tree/constant.js';
import type {
  Expression,
  FunctionDeclaration,
  FunctionDefinition,
  Statement,
  Variable,
} from '../../frontend/tree/tree.js';
import { sizeOf, type CType } from '../../frontend/tree/types.js';
import { walk, type Node } from '../../frontend/tree/walk.js';
import type { Exposure } from './exposure.js';
import { anywhereIn, Footprint, pointerValue, PRIVATE, UNKNOWN, type Value } from './footprint.js';
import type { CallGraph } from './program.js';
import { fit, type Access, type Term } from './terms.js';
import { changedBy, mentionsOf, type Call } from '../../openmp/mentions.js';
import { isAutomatic, isThreadStatic } from '../../openmp/thread-ownership.js';

/** Code that is longer than this with its callees counts as doing anything. */
const MAX_STEPS = 50_000;

/** Where a check will stand. */
export interface Surroundings {
  readonly program: CallGraph;
  readonly exposure: Exposure;
  /** Whether the check may name a variable. */
  canName(variable: Variable): boolean;
  canCall(callee: FunctionDeclaration): boolean;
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

const steppedCache = new WeakMap<Node, ReadonlySet<Variable>>();

/** The local pointers that the code changes only by stepping, so that they keep to their objects. */
function onlyStepped(root: Node): ReadonlySet<Variable> {
  const known = steppedCache.get(root);
  if (known) return known;
  const { assigned, addressed, kinds } = mentionsOf(root);
  const isCandidate = (variable: Variable): boolean =>
    variable.type.kind === 'pointer' && isAutomatic(variable) && !addressed.has(variable);
  const stepped = new Set(kinds.has('directive') ? [] : [...assigned].filter(isCandidate));
  if (stepped.size > 0)
    walk(root, (node) => {
      if (node.kind === 'declaration') node.variables.forEach((each) => stepped.delete(each));
      if (node.kind === 'assign' && node.target.kind === 'variable')
        stepped.delete(node.target.variable);
    });
  steppedCache.set(root, stepped);
  return stepped;
}

/** Calls that have checks of their own, which may or may not cover their arguments. */
export type SkippedCalls = ReadonlyMap<Call, 'wholly' | 'but for arguments'>;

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
  /** Code that is not followed may call this unit's functions, and so assign its static variables. */
  callsOut = false;

  /** If set, branches that can catch up for themselves are listed here, and not followed. */
  postponed: Statement[] | undefined;
  /** Whether it has followed such a branch. */
  mayPostpone = false;

  readonly callStack: FunctionDefinition[] = [];
  /** Variables whose address a call has been given, so that they may change at any time. */
  private readonly lent = new Set<Variable>();
  private steps = 0;

  constructor(
    readonly surroundings: Surroundings,
    readonly root: Node,
    readonly skipped: SkippedCalls = new Map(),
  ) {}

  get isCertain(): boolean {
    return this.certain && !this.strayed;
  }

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
    for (const variable of changedBy(node)) {
      const { type, span } = variable;
      const staysInObject =
        onlyStepped(node).has(variable) && !this.surroundings.exposure.has(variable);
      const place: Expression = { kind: 'variable', variable, type, span };
      this.values.set(
        variable,
        staysInObject ? anywhereIn(this.valueIn(variable, place)) : UNKNOWN,
      );
    }
  }

  assign(variable: Variable, value: Value): void {
    const mayChange = this.lent.has(variable) || (this.callsOut && !isAutomatic(variable));
    this.values.set(variable, this.jumpy || mayChange ? UNKNOWN : value);
  }

  private isReachable(variable: Variable): boolean {
    const perThread = isThreadStatic(variable);
    return this.surroundings.canName(variable) && !(perThread && this.inTeam);
  }

  addressOf(variable: Variable): Value {
    if (this.fresh.has(variable) || !this.surroundings.exposure.has(variable)) return PRIVATE;
    if (!this.isReachable(variable)) return UNKNOWN;
    return { ...pointerValue({ kind: 'address', variable }), object: variable };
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
    const isPointer = place.type.kind === 'pointer';
    const term: Term = { kind: 'value', variable, path, isPointer };
    return isPointer ? pointerValue(term) : { term };
  }

  /** The value of memory that a kernel may hold. */
  load({ term, object }: Value, type: CType): Value {
    const address = object === 'private' ? undefined : term;
    const scalar = type.kind === 'pointer' || (type.kind === 'integer' && type.size <= 8);
    if (!scalar || !address || this.racy || type.volatile) {
      return { term: type.kind === 'integer' ? fit(undefined, type) : undefined };
    }
    this.footprint.loadsAreCertain &&= this.isCertain && !this.footprint.hasChanges;
    const [isPointer, signed] = [type.kind === 'pointer', type.kind === 'integer' && type.signed];
    const loaded: Term = { kind: 'load', address, size: type.size, signed, isPointer };
    return isPointer ? pointerValue(loaded) : { term: loaded };
  }

  access(mode: Access['mode'], address: Value, type: CType): void {
    // An atomic access may hand any data to another thread.
    if (type.atomic) this.footprint.addAnywhere('write');
    this.footprint.add(mode, address, sizeOf(type));
  }
}
