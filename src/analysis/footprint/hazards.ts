// How the loop's own stores bear on the loads that an inspector repeats before the loop starts.

import { typesMayAlias, type AliasRules } from '../../ir/aliasing.js';
import type { Load, Place } from '../../ir/value.js';
import { gcd } from '../../symbolic/term.js';
import { bytesOf, type Variable } from '../../symbolic/variable.js';
import type { Frame } from './frames.js';
import type { Symbols } from './symbols.js';

interface Execution {
  readonly place: Place;
  readonly frame: Frame;
  /** Its position in program order. */
  readonly order: number;
}

type Store = Execution & { readonly isAtomic: boolean };

export class Hazards {
  private readonly stores: Store[] = [];
  private readonly loads = new Map<Load, Execution>();
  private readonly initial = new Set<Load>();
  private order = 0;

  constructor(
    private readonly symbols: Symbols,
    private readonly rules: AliasRules,
  ) {}

  noteStore(place: Place, frame: Frame, isAtomic: boolean): void {
    this.stores.push({ place, frame, order: this.order++, isAtomic });
  }

  noteLoad(place: Load, frame: Frame): void {
    this.loads.set(place, { place, frame, order: this.order++ });
  }

  /** Notes a load that is meant to see what was there before the loop. */
  noteInitial(place: Load): void {
    this.initial.add(place);
  }

  /** Whether the load's memory is stored to, and no such store can change what it gives. */
  isBesideStores(place: Load): boolean {
    const load = this.loads.get(place);
    const stores = this.stores.filter((store) => store.place.memory === place.memory);
    if (!load) return this.initial.has(place);
    const isHarmless = (store: Store): boolean =>
      areDifferentMembers(place, store.place) || followsInItsIteration(store, load, this.symbols);
    return stores.length > 0 && stores.every(isHarmless);
  }

  /** Whether a variable needs data that the loop probably writes, which would keep it on OpenMP. */
  readsUnstable(variable: Variable): boolean {
    return this.loadsUnder(variable).some((place) => this.isUnstable(place));
  }

  /** Why no inspector can have these variables: the loop stores to a very place that they come from. */
  objection(variables: readonly Variable[]): string | undefined {
    const isRewritten = (load: Load): boolean =>
      this.stores.some(
        ({ place }) => place.memory === load.memory && place.offset.equals(load.offset),
      ) && !this.isBesideStores(load);
    const rewritten = variables.flatMap((each) => this.loadsUnder(each)).find(isRewritten);
    return (
      rewritten && `it depends on elements of \`${rewritten.memory.name}\` that the loop changes`
    );
  }

  /** Whether a variable needs data that the loop may be meant to store first. */
  readsAfterStore(variable: Variable): boolean {
    return this.loadsUnder(variable).some((place) => this.mayFollowStore(place));
  }

  private loadsUnder(variable: Variable): Load[] {
    const definitions = [...this.symbols.loadsOf(variable)].map((each) =>
      this.symbols.definitionOf(each),
    );
    return definitions.filter((value) => value?.kind === 'load');
  }

  private isUnstable(place: Load): boolean {
    const isAlike = ({ place: { memory, type } }: Store): boolean =>
      memory === place.memory && (memory.kind === 'host' || type === place.type);
    return this.stores.some(isAlike) && !this.isBesideStores(place);
  }

  private mayFollowStore(place: Load): boolean {
    const load = this.loads.get(place);
    const precedes = (store: Store): boolean =>
      load !== undefined &&
      (store.order < load.order ||
        store.frame.loops.slice(1).some((each) => load.frame.loops.includes(each)));
    return this.stores.some(
      (store) => typesMayAlias(store.place.type, place.type, this.rules) && precedes(store),
    );
  }
}

/** `p[i].x` and `p[j].y` never meet. Through pointers, both must start from the same one. */
function areDifferentMembers(first: Place, second: Place): boolean {
  let terms = [...first.offset.terms, ...second.offset.terms].filter((term) => term.key);
  if (first.memory.kind === 'indirect') {
    const [mine, theirs] = [first, second].map(({ offset }) =>
      offset.terms
        .filter((term) => term.key && term.coefficient === 1n)
        .map((term) => term.key)
        .join(),
    );
    if (mine !== theirs) return false;
    terms = terms.filter((term) => term.coefficient !== 1n);
  }
  const period = terms.reduce((divisor, term) => gcd(divisor, term.coefficient), 0n);
  const gap = second.offset.constantTerm - first.offset.constantTerm;
  const [firstBytes, secondBytes] = [BigInt(bytesOf(first.type)), BigInt(bytesOf(second.type))];
  if (period === 0n)
    return first.memory.kind === 'host' && (gap >= firstBytes || -gap >= secondBytes);
  const phase = ((gap % period) + period) % period;
  return phase >= firstBytes && phase + secondBytes <= period;
}

/** `old = label[i]; ...; label[i] = next`, where no other iteration touches that element. */
function followsInItsIteration(store: Store, load: Execution, symbols: Symbols): boolean {
  const [outer, inner] = load.frame.loops;
  const { offset, memory, type } = load.place;
  const line =
    outer && !inner && memory.kind === 'host' ? offset.linearIn(outer.counter) : undefined;
  const stride = line?.slope.constant ?? 0n;
  const isOwn =
    (stride < 0n ? -stride : stride) >= bytesOf(type) &&
    [...offset.variables].every(
      (each) => outer && symbols.positionOf(each) <= symbols.positionOf(outer.counter),
    );
  const isSame = store.place.type === type && store.place.offset.equals(offset);
  return isOwn && isSame && !store.isAtomic && store.order > load.order;
}
