// Gathers the accesses of one piece of host code, and keeps their list short.
import type { Variable } from '../../frontend/tree/tree.js';
import { sizeOf, type CType } from '../../frontend/tree/types.js';
import {
  ANY_EFFECTS,
  ANY_VALUE,
  bounded,
  constant,
  keyOf,
  withoutDistance,
  type Access,
  type Effects,
  type Request,
  type Term,
} from './terms.js';

/** A pointer, or an integer. */
export interface Value {
  readonly term: Term | undefined;
  /** What a pointer points into: a variable, or memory that no kernel can hold. */
  readonly object?: Variable | 'private';
  /** Or else another pointer into the same object. */
  readonly base?: Term;
}

export const UNKNOWN: Value = { term: undefined };
export const PRIVATE: Value = { term: undefined, object: 'private' };
export const PLAIN_FORMAT: Value = { term: { kind: 'format' }, object: 'private' };

export function pointerValue(term: Term): Value {
  return { term, base: term };
}

/** A pointer that has moved by an unknown distance. */
export function anywhereIn(pointer: Value): Value {
  return { ...pointer, term: undefined };
}

/** A value as the runtime hands it to a summary. */
export function asArgument({ term, object, base }: Value = UNKNOWN): Term {
  if (object === 'private') return term?.kind === 'format' ? term : { kind: 'private' };
  const within = object && hasKnownSize(object.type) ? object : undefined;
  return bounded({ address: term ?? ANY_VALUE, within, base });
}

/** Past this many accesses, a variable counts as touched all over. */
const MOST_IN_ONE_VARIABLE = 12;
/** Past this many, each object counts as touched all over; and then, everything does. */
const MOST_ACCESSES = 96;

function wholeOf(variable: Variable, mode: Access['mode']): Access {
  return {
    mode,
    address: { kind: 'address', variable },
    size: { kind: 'size', variable, depth: 0 },
    within: undefined,
    base: undefined,
  };
}

/** An initializer can give a flexible array member elements that `sizeof` leaves out. */
function hasKnownSize(type: CType): boolean {
  if (type.kind === 'array') return type.length !== undefined;
  const last = type.kind === 'record' ? type.record.layout?.fields.at(-1)?.type : undefined;
  return sizeOf(type) !== undefined && (last?.kind !== 'array' || Boolean(last.length));
}

function keyOfAccess({ mode, address, size, base }: Access): string {
  return `${mode} ${keyOf(address)} ${keyOf(size)} ${base ? keyOf(base) : ''}`;
}

/** Members keep their addresses, since other terms are read from their neighbours. */
function coarsened(accesses: readonly Access[]): Access[] {
  const wide = accesses.map((access): Access => {
    const { mode, address, base } = access;
    if (!base || keyOf(withoutDistance(address)) === keyOf(base)) return access;
    return {
      ...access,
      mode: mode === 'overwrite' ? 'write' : mode,
      address: ANY_VALUE,
      size: constant(1),
    };
  });
  return [...new Map(wide.map((access) => [keyOfAccess(access), access])).values()];
}

export class Footprint {
  anywhere: Effects['anywhere'] = 'nothing';
  /** Whether anything so far may have changed memory that a kernel can hold. */
  hasChanges = false;
  loadsAreCertain = true;
  private readonly requests = new Map<string, Request>();
  private readonly accesses = new Map<string, Access>();
  private readonly wholes = new Map<Variable, Set<'read' | 'write'>>();

  add(mode: Access['mode'], { term, object, base }: Value, size: Term | number | undefined): void {
    if (object === 'private') return;
    this.hasChanges ||= mode !== 'read';
    const within = object && hasKnownSize(object.type) ? object : undefined;
    if (within && (!term || size === undefined)) return this.addWhole(within, mode);
    if (!term && !base) return this.addAnywhere(mode);
    const bytes = typeof size === 'number' ? constant(size) : (size ?? ANY_VALUE);
    const access = {
      mode,
      address: term ?? ANY_VALUE,
      size: term ? bytes : constant(1),
      within,
      base,
    };
    this.accesses.set(keyOfAccess(access), access);
  }

  addRequest(request: Request): void {
    this.requests.set(
      JSON.stringify({ ...request, operands: request.operands.map(keyOf) }),
      request,
    );
  }

  addAnywhere(mode: Access['mode']): void {
    if (this.anywhere !== 'write') this.anywhere = mode === 'read' ? 'read' : 'write';
  }

  private addWhole(variable: Variable, mode: Access['mode']): void {
    const modes = this.wholes.get(variable) ?? new Set();
    this.wholes.set(variable, modes.add(mode === 'read' ? 'read' : 'write'));
  }

  finish(): Effects {
    const all = [...this.accesses.values()];
    for (const { within, mode } of all) {
      const siblings = all.filter((other) => other.within === within && other.mode === mode);
      if (within && siblings.length > MOST_IN_ONE_VARIABLE) this.addWhole(within, mode);
    }
    let accesses = [
      ...[...this.wholes].map(([variable, modes]) =>
        wholeOf(variable, modes.has('write') ? 'write' : 'read'),
      ),
      ...all.filter((access) => !this.isCovered(access)),
    ];
    if (accesses.length > MOST_ACCESSES) accesses = coarsened(accesses);
    if (accesses.length > MOST_ACCESSES) accesses.forEach(({ mode }) => this.addAnywhere(mode));
    const { anywhere, loadsAreCertain } = this;
    if (anywhere === 'write' || this.requests.size > MOST_ACCESSES) return ANY_EFFECTS;
    accesses = accesses.filter(({ mode }) => mode !== 'read' || anywhere === 'nothing');
    return { anywhere, accesses, requests: [...this.requests.values()], loadsAreCertain };
  }

  private isCovered(access: Access): boolean {
    const { mode, within } = access;
    const modes = within && this.wholes.get(within);
    if (modes?.has('write') || (mode === 'read' && modes)) return true;
    return mode === 'read' && this.accesses.has(keyOfAccess({ ...access, mode: 'write' }));
  }
}
