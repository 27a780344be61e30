// Gathers the accesses of one piece of host code, and keeps their list short.
import type { Variable } from '../../frontend/tree/tree.js';
import { sizeOf, type CType } from '../../frontend/tree/types.js';
import { ANY_EFFECTS, constant, keyOf, type Access, type Effects, type Term } from './terms.js';

/** A pointer, or an integer. */
export interface Value {
  readonly term: Term | undefined;
  /** What a pointer points into: a variable, or memory that no kernel can hold. */
  readonly object?: Variable | 'private';
}

export const UNKNOWN: Value = { term: undefined };
export const PRIVATE: Value = { term: undefined, object: 'private' };

/** Past this many accesses, a variable counts as touched all over. */
const MOST_IN_ONE_VARIABLE = 12;
/** Past this many, one check of everything is cheaper than telling them apart. */
const MOST_ACCESSES = 64;

function wholeOf(variable: Variable, mode: Access['mode']): Access {
  return {
    mode,
    address: { kind: 'address', variable },
    size: { kind: 'size', variable, depth: 0 },
    within: undefined,
  };
}

/** An initializer can give a flexible array member elements that `sizeof` leaves out. */
function hasKnownSize(type: CType): boolean {
  if (type.kind === 'array') return type.length !== undefined;
  const last = type.kind === 'record' ? type.record.layout?.fields.at(-1)?.type : undefined;
  return sizeOf(type) !== undefined && (last?.kind !== 'array' || Boolean(last.length));
}

export class Footprint {
  anywhere: Effects['anywhere'] = 'nothing';
  allocates = false;
  timed = false;
  readonly frees: Term[] = [];
  private readonly streams = new Map<string, Term | 'standard'>();
  private readonly accesses = new Map<string, Access>();
  private readonly wholes = new Map<Variable, Set<'read' | 'write'>>();

  add(
    mode: Access['mode'],
    { term: address, object }: Value,
    size: Term | number | undefined,
  ): void {
    if (object === 'private') return;
    const sized = object && hasKnownSize(object.type) ? object : undefined;
    if (address && size !== undefined) {
      const access = {
        mode,
        address,
        size: typeof size === 'number' ? constant(size) : size,
        within: sized,
      };
      this.accesses.set(`${mode} ${keyOf(access.address)} ${keyOf(access.size)}`, access);
    } else if (sized) {
      this.addWhole(sized, mode);
    } else {
      this.addAnywhere(mode);
    }
  }

  addStream(stream: Term | 'standard' | undefined): void {
    if (stream) this.streams.set(stream === 'standard' ? '' : keyOf(stream), stream);
    else this.addAnywhere('write');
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
    if (accesses.length > MOST_ACCESSES) accesses.forEach(({ mode }) => this.addAnywhere(mode));
    const { anywhere, frees, allocates, timed } = this;
    if (anywhere === 'write') return ANY_EFFECTS;
    accesses = accesses.filter(({ mode }) => mode !== 'read' || anywhere === 'nothing');
    // Overwriting discards what the device has, so it comes after all that may need it.
    accesses.sort((a, b) => Number(a.mode === 'overwrite') - Number(b.mode === 'overwrite'));
    return { anywhere, accesses, frees, streams: [...this.streams.values()], allocates, timed };
  }

  private isCovered({ mode, address, size, within }: Access): boolean {
    const modes = within && this.wholes.get(within);
    if (modes?.has('write') || (mode === 'read' && modes)) return true;
    return mode === 'read' && this.accesses.has(`write ${keyOf(address)} ${keyOf(size)}`);
  }
}
