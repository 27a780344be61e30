// Looks for races between iterations of the outer loop, which its pragma promises to be independent.

import { constantValue } from '../frontend/tree/constant.js';
import type { Span } from '../frontend/source/span.js';
import { holds } from '../ir/build.js';
import { assumingTrue, conjunctsOf, decide } from '../ir/conditions.js';
import type { ParallelLoop } from '../ir/loop.js';
import { isProgramData, type Memory } from '../ir/memory.js';
import type { For } from '../ir/statement.js';
import { visitBody } from '../ir/traverse.js';
import {
  accessesOf,
  loadsOf,
  substituteInValue,
  variablesOf,
  variablesWritten,
} from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import { Facts } from '../symbolic/facts.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';
import { defaultValues } from './default-values.js';
import { carrierOf } from './dependence.js';
import { Scope } from './scope.js';
import { byMemory, sitesOf, type Site } from './sites.js';

export interface Race {
  readonly message: string;
  readonly span: Span;
}

export interface Independence {
  /**
   * `proved`: no iteration touches what another writes, atomics aside, provided that different
   * arrays do not overlap and that subscripts stay within their rows.
   */
  readonly writes: 'proved' | 'trusted';
  /** At most one for each array. Each happens once the loops have a few iterations, or says what else it takes. */
  readonly races: readonly Race[];
}

/** A witness is sought among this many first iterations of each loop, in nests this deep. */
const FIRST_ITERATIONS = 3;
const DEEPEST = 4;
/** Later iterations are solved for, for this many stores to each array. */
const MOST_STORES = 8;

export function independenceOf(loop: ParallelLoop): Independence {
  const { root } = loop;
  const plain = new Set(accessesOf([root]).flatMap((a) => (a.kind === 'atomic' ? [] : a.memory)));
  const log = loop.inputs.find(({ source }) => source.kind === 'print-log')?.variable;
  const isHarmless = (memory: Memory): boolean =>
    !isProgramData(memory) || !plain.has(memory) || (memory.kind === 'host' && memory.base === log);
  const harmless = new Set(
    accessesOf([root]).flatMap((a) => (isHarmless(a.memory) ? a.memory : [])),
  );
  const sites = sitesOf([root], Facts.none);
  const written = new Set(sites.flatMap(({ access, writes }) => (writes ? access.memory : [])));
  const hoisted = hoistedSites(loop).filter(({ access }) => written.has(access.memory));
  const scope = Scope.around(loop);
  const isProved =
    hoisted.length === 0 && !carrierOf(root, { later: [root.counter] }, scope, harmless);
  // A proof may rest on conditions that the loop's own sizes break.
  if ((isProved && scope.conditions.length === 0) || isNeverParallel(loop))
    return { writes: isProved ? 'proved' : 'trusted', races: [] };
  const searches = [
    new RaceSearch(loop),
    ...suppositions(loop, sites).map((each) => new RaceSearch(loop, each)),
  ];
  const races = [...byMemory([...sites, ...hoisted])].flatMap(([memory, own]) => {
    if (harmless.has(memory) || !written.has(memory)) return [];
    return (
      searches.reduce<Race | undefined>((found, it) => found ?? it.among(own), undefined) ?? []
    );
  });
  return { writes: isProved && races.length === 0 ? 'proved' : 'trusted', races };
}

/** Whether some iteration is sure to store at the offset, if the loop has its default sizes. */
export function certainlyWrites(loop: ParallelLoop, memory: Memory, offset: Polynomial): boolean {
  const search = new RaceSearch(loop, withDefaults(loop));
  return sitesOf([loop.root], Facts.none).some(
    (site) =>
      site.certain &&
      site.access.kind === 'store' &&
      site.access.memory === memory &&
      search.instanceAt(site, offset) !== undefined,
  );
}

/** What a race may take besides a few iterations, and how its message says so. */
interface Supposition {
  readonly conditions: readonly Value[];
  readonly words: string;
}

function withDefaults(loop: ParallelLoop): Supposition | undefined {
  const { from, to } = loop.root;
  const sizes = [...defaultValues(loop)].filter(([each]) => to.minus(from).variables.has(each));
  if (sizes.length === 0) return undefined;
  return {
    conditions: sizes.map(([variable, value]) => holds(variable, '==', poly(value))),
    words: `, when ${sizes.map(([{ name }, value]) => `\`${name}\` is ${value}`).join(' and ')}`,
  };
}

/** The default sizes, and each test of the sizes around a store that leaves room for a race. */
function suppositions(loop: ParallelLoop, sites: readonly Site[]): Supposition[] {
  if (loop.enabled.kind !== 'constant') return [];
  const trips = loop.root.to.minus(loop.root.from);
  const testsSizes = (condition: Value): boolean =>
    loadsOf(condition).length === 0 &&
    [...variablesOf(condition)].every((each) => trips.variables.has(each));
  const tests = sites.flatMap(({ writes, guards }) =>
    writes ? guards.flatMap(conjunctsOf).filter(testsSizes) : [],
  );
  const guarded = tests
    .slice(0, MOST_STORES)
    .map((test) => ({ conditions: [test], words: ', at the sizes for which this store runs' }));
  const all: Supposition[] = [withDefaults(loop) ?? [], guarded].flat();
  return all.filter(({ conditions }) => {
    const facts = conditions.reduce(assumingTrue, Facts.none);
    return !facts.provesAtMost(trips, FIRST_ITERATIONS);
  });
}

/** Whether it has the clause `if (0)`. */
function isNeverParallel({ enabled, inputs }: ParallelLoop): boolean {
  const tested = variablesOf(enabled);
  return (
    inputs.some(
      ({ variable, source }) =>
        tested.has(variable) &&
        source.kind === 'expression' &&
        Number(constantValue(source.expression)) === 0,
    ) ||
    (enabled.kind === 'constant' && !enabled.value)
  );
}

/** Loads that every iteration makes in the source, and that now stand before the loop. */
function hoistedSites({ inputs, root }: ParallelLoop): Site[] {
  return inputs
    .flatMap(({ source }) => (source.kind === 'computed' && source.certain ? source.value : []))
    .filter((value) => value.kind === 'load')
    .map((access) => ({
      access,
      writes: false,
      facts: Facts.none,
      loops: [root],
      guards: [],
      certain: true,
    }));
}

/** One execution of an access. */
interface Instance {
  readonly site: Site;
  readonly iteration: Polynomial;
  readonly offset: Polynomial;
}

/** The offset that an iteration's first execution of a site uses: `start + slope * iteration`. */
interface Line {
  readonly start: Polynomial;
  readonly slope: bigint;
}

class RaceSearch {
  private readonly lines = new Map<Site, Line | undefined>();
  private readonly assigned: ReadonlySet<Variable>;
  /** Variables that hold what an iteration loaded from its own part of the program's data. */
  private readonly data = new Set<Variable>();
  /** That the loop has more than a few iterations, unless it is known not to. */
  private readonly facts: Facts;

  constructor(
    private readonly loop: ParallelLoop,
    private readonly supposed?: Supposition,
  ) {
    const { root } = loop;
    this.assigned = variablesWritten([root]);
    const spare = root.to.minus(root.from).minus(FIRST_ITERATIONS + 1);
    this.facts = (supposed?.conditions ?? []).reduce(assumingTrue, Facts.none.assuming(spare));
    visitBody(root.body, (each) => {
      if (each.kind === 'assign' && this.isData(each.value)) this.data.add(each.variable);
    });
  }

  /** `sites` are those of one memory. */
  among(sites: readonly Site[]): Race | undefined {
    const plain = sites.filter(
      ({ access, loops }) => loops.length <= DEEPEST && access.kind !== 'atomic',
    );
    return this.certainRace(plain.filter(({ certain }) => certain)) ?? this.guardedUpdate(plain);
  }

  private race({ access }: Site, describe: (name: string) => string): Race {
    const message = `data race: ${describe(`\`${access.memory.name}\``)}${this.supposed?.words ?? ''}`;
    return { message, span: access.span ?? this.loop.span };
  }

  /** Looks for two iterations that are certain to use the very same offset. */
  private certainRace(sites: readonly Site[]): Race | undefined {
    const writers = new Map<string, Instance>();
    const [stores, loads] = [sites.filter((it) => it.writes), sites.filter((it) => !it.writes)];
    const tried = new Set<string>();
    for (const site of [...stores, ...loads]) {
      for (const instance of this.firstInstances(site)) {
        // A second load of one offset by one iteration can find nothing new.
        const key = `${instance.offset.key} ${instance.iteration.key}`;
        if (!site.writes && tried.has(key)) continue;
        if (!site.writes) tried.add(key);
        const isOther = (it: Instance | undefined): it is Instance =>
          it !== undefined && this.differ(it.iteration, instance.iteration);
        const near = writers.get(instance.offset.key);
        const writer = isOther(near)
          ? near
          : stores
              .slice(0, MOST_STORES)
              .map((store) => this.instanceAt(store, instance.offset))
              .find(isOther);
        const how = site.writes ? 'also writes' : 'reads';
        if (writer)
          return this.race(
            writer.site,
            (name) => `one iteration writes a part of ${name} that another ${how}`,
          );
        if (!site.writes) continue;
        writers.set(instance.offset.key, instance);
        const readers = loads.slice(0, MOST_STORES);
        if (readers.some((load) => isOther(this.instanceAt(load, instance.offset))))
          return this.race(
            site,
            (name) => `one iteration writes a part of ${name} that another reads`,
          );
      }
    }
    return undefined;
  }

  /**
   * One place that any iteration may read and then write, as its data decides: a count or a maximum
   * with no reduction. A store alone is not enough, since a search may have only one match.
   */
  private guardedUpdate(sites: readonly Site[]): Race | undefined {
    const isFixed = (site: Site): boolean => this.isInvariant(site.access.offset);
    const { from, to } = this.loop.root;
    if (Facts.none.provesAtMost(to, from.plus(1))) return undefined;
    const isOpenToAll = ({ guards }: Site): boolean =>
      guards.flatMap(conjunctsOf).every((each) => this.isData(each));
    const open = sites.filter((site) => site.certain && isFixed(site) && isOpenToAll(site));
    const store = open.find(
      ({ writes, access }) =>
        writes && open.some((it) => !it.writes && it.access.offset.equals(access.offset)),
    );
    return (
      store &&
      this.race(
        store,
        (name) => `iterations that reach this read and write ${name} with no reduction or atomic`,
      )
    );
  }

  private differ(first: Polynomial, second: Polynomial): boolean {
    return this.facts.provesLess(first, second) || this.facts.provesLess(second, first);
  }

  private isInvariant({ variables }: Polynomial): boolean {
    return [...variables].every((each) => !this.assigned.has(each));
  }

  private isData(value: Value): boolean {
    return (
      loadsOf(value).some(
        ({ memory, offset }) => isProgramData(memory) && !this.isInvariant(offset),
      ) || [...variablesOf(value)].some((each) => this.data.has(each))
    );
  }

  private *firstInstances(site: Site): Generator<Instance> {
    const points = [...firstPoints(site.loops, new Map())];
    for (const point of [...points, ...points.flatMap((each) => atEndOfRow(site.loops, each))]) {
      const instance = !this.mayLeaveRow(site, point) && this.instance(site, point);
      if (instance) yield instance;
    }
  }

  /** In `a[2 * i + j]` with `j < m`, the program surely keeps `m` to 2, so `j` is not taken further. */
  private mayLeaveRow({ access, loops }: Site, point: Point): boolean {
    const strideOf = ({ counter }: For): bigint => {
      const slope = access.offset.linearIn(counter)?.slope.constant ?? 0n;
      return slope < 0n ? -slope : slope;
    };
    const valueOf = (variable: Variable): Polynomial | undefined => point.get(variable);
    const row = strideOf(this.loop.root);
    return loops.slice(1).some((inner) => {
      const value = point.get(inner.counter) ?? inner.from;
      const steps = value.minus(inner.from.substitute(valueOf)).constant ?? 0n;
      const isReached = this.facts.provesLess(value, inner.to.substitute(valueOf));
      return !isReached && row > bytesOf(access.type) && steps * strideOf(inner) >= row;
    });
  }

  /** Solves for the iteration, however late, whose first execution of a site uses the offset. */
  instanceAt(site: Site, offset: Polynomial): Instance | undefined {
    const { from, to } = this.loop.root;
    const line = this.lineOf(site);
    const iteration = line && offset.minus(line.start).dividedExactly(line.slope);
    const isRun =
      iteration && this.facts.provesAtMost(from, iteration) && this.facts.provesLess(iteration, to);
    const point = isRun ? this.firstPointOf(site, iteration) : undefined;
    return point && this.instance(site, point);
  }

  private firstPointOf({ loops }: Site, iteration: Polynomial): Point | undefined {
    const [point] = firstPoints(loops.slice(1), new Map([[this.loop.root.counter, iteration]]));
    return point;
  }

  private lineOf(site: Site): Line | undefined {
    if (this.lines.has(site)) return this.lines.get(site);
    const { counter } = this.loop.root;
    const general = this.firstPointOf(site, poly(counter));
    const own = general && site.access.offset.substitute((variable) => general.get(variable));
    const slope = own?.linearIn(counter)?.slope.constant;
    const line = own && slope ? { start: own.at(counter, 0), slope } : undefined;
    this.lines.set(site, line);
    return line;
  }

  private instance(site: Site, point: Point): Instance | undefined {
    const { root } = this.loop;
    const valueOf = (variable: Variable): Polynomial | undefined => point.get(variable);
    const offset = site.access.offset.substitute(valueOf);
    const isKnown = [offset, ...point.values()].every((each) => this.isInvariant(each));
    const runs = (): boolean =>
      site.guards
        .flatMap(conjunctsOf)
        .every((each) => decide(this.facts, substituteInValue(each, valueOf)));
    const iteration = point.get(root.counter) ?? root.from;
    return isKnown && runs() ? { site, iteration, offset } : undefined;
  }
}

type Point = ReadonlyMap<Variable, Polynomial>;

/** The point with the innermost loop in its last iteration, which a step back from the next row meets. */
function atEndOfRow(loops: readonly For[], point: Point): Point[] {
  const inner = loops.length > 1 ? loops.at(-1) : undefined;
  const valueOf = (variable: Variable): Polynomial | undefined => point.get(variable);
  if (!inner || !point.get(inner.counter)?.equals(inner.from.substitute(valueOf))) return [];
  const isRectangular = inner.to.substitute(valueOf).equals(inner.to);
  return isRectangular ? [new Map([...point, [inner.counter, inner.to.minus(1)]])] : [];
}

function* firstPoints([loop, ...inner]: readonly For[], outer: Point): Generator<Point> {
  if (!loop) {
    yield outer;
    return;
  }
  const from = loop.from.substitute((variable) => outer.get(variable));
  const trips = loop.to.substitute((variable) => outer.get(variable)).minus(from);
  // A bound such as min(i + 1, n) may allow fewer iterations however large the inputs are.
  for (let step = 0; step < FIRST_ITERATIONS && !Facts.none.provesAtMost(trips, step); step++) {
    yield* firstPoints(inner, new Map([...outer, [loop.counter, from.plus(step)]]));
  }
}
