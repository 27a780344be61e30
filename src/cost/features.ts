// The features of a loop: symbolic counts of what one execution does, which the generated program
// evaluates in constant time and the predictor judges.

import { dotProductOf } from '../analysis/dot-products.js';
import { and, holds } from '../ir/build.js';
import type { Value } from '../ir/value.js';
import { Facts } from '../symbolic/facts.js';
import type { ParallelLoop } from '../ir/loop.js';
import { isProgramData, type Memory } from '../ir/memory.js';
import type { Variant } from '../ir/plan.js';
import type { Body, For, Statement } from '../ir/statement.js';
import { mapBodies, someStatement, visitBody, visitNodesOf } from '../ir/traverse.js';
import { accessesOf, readsOf, writesOf, type Access } from '../ir/uses.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../symbolic/variable.js';
import { countStatements, type Frequency, type Known } from './counting.js';
import { coalescedFraction } from './sectors.js';
import { Cost, recurrence } from './cycles.js';
import { carriesMemory, HostCompiler, isLoop, type HostTarget } from './host-compiler.js';
import { CACHE_LINE, TRIPS, weightOf, WORK } from './weights.js';

/** In the order of the runtime's OMP2CL_F_ constants. */
export const FEATURES = [
  'work', // operations and accesses, with slow operations weighted
  'compute', // arithmetic, with doubles weighted 4
  'accesses', // loads and stores of the program's data
  'coalesced', // those that the GPU variant coalesces
  'local', // the GPU variant's local-memory accesses, on the same scale
  'items', // iterations that can run in parallel
  'transfer', // distinct bytes read, plus distinct bytes written
  'math', // calls of exp, sin and their kin
  'divisions', // divisions and square roots
  'strided', // accesses that leave their cache line at each step of the innermost loop
  'indirect', // accesses at addresses that are data
  'atomics',
  'host_cycles', // on one core, as a C compiler would unroll and vectorise the loop
  'kernel_cycles', // on one core, by the CPU variant
  'guessed', // work in loops whose trips are data
  'repeats', // executions that the host code around the loop is sure to ask for
  'agreed', // the work, from values that all threads of a team are sure to share
  'executions', // for a region, those of the worksharing loops that it replaces
] as const;

export type FeatureName = (typeof FEATURES)[number];

/** A sum of `weight * times`. Its polynomials divide as real numbers do. */
export type Count = readonly { readonly weight: number; readonly times: Polynomial }[];
export type Features = Readonly<Record<FeatureName, Count>>;

const SAMPLED_WARPS = 2;
/** As in the runtime's header. */
const LEAST_WORK = 2e4;

type Add = (feature: FeatureName, weight: number, times: Polynomial) => void;

/** `available` says which inputs the host has before it decides; `repeats` is from `repeatsOf`. */
export function featuresOf(
  loop: ParallelLoop,
  variants: readonly Variant[],
  target: HostTarget,
  available: (input: Variable) => boolean = () => true,
  repeats = 1,
): Features {
  const inputs = loop.inputs.filter(({ variable }) => available(variable));
  const given = new Set(inputs.map(({ variable }) => variable));
  const known: Known = (variable) => (given.has(variable) ? poly(variable) : undefined);
  const counts = countLoop(loop, known, target);
  const scaled = (count: Count, factor: number): Count =>
    factor === 0 ? [] : count.map(({ weight, times }) => ({ weight: weight * factor, times }));

  const gpu = variants.find(({ device }) => device === 'gpu');
  const onGpu = gpu ?? variants.at(-1);
  const cpu = variants.find(({ device }) => device === 'cpu');
  return {
    ...counts,
    agreed: loop.inTeam ? workAgreedByTeam(loop, given) : counts.work,
    coalesced: scaled(
      counts.accesses,
      onGpu ? coalescedFraction(loop, onGpu.kernels, SAMPLED_WARPS) : 0,
    ),
    local: scaled(counts.accesses, gpu ? localFraction(gpu) : 0),
    kernel_cycles: scaled(counts.kernel_cycles, 1 / (cpu?.gain ?? 1)),
    repeats: [{ weight: repeats, times: poly(1) }],
    executions: executionsOf(loop, given),
    items: pointsOfGrid(loop, given) ?? counts.items,
  };
}

/** A time loop's root has one iteration, and its kernels have a work-item for each few points. */
function pointsOfGrid({ region }: ParallelLoop, given: ReadonlySet<Variable>): Count | undefined {
  const points = region?.stencil?.axes.reduce(
    (all, { from, to }) => all.times(to.minus(from)),
    poly(1),
  );
  const times = points?.substitute((each) => (given.has(each) ? undefined : poly(TRIPS.data)));
  return times && [{ weight: 1, times }];
}

function executionsOf({ region }: ParallelLoop, given: ReadonlySet<Variable>): Count {
  const guess = (each: Variable): Polynomial | undefined =>
    given.has(each) ? undefined : poly(TRIPS.data);
  return region ? [{ weight: 1, times: region.executions.substitute(guess) }] : [];
}

/**
 * The threads of a team judge the work before their rendezvous, so it may not depend on a value that
 * could differ between them. Such a value is most often another extent of the same grid.
 */
function workAgreedByTeam(
  loop: ParallelLoop,
  given: ReadonlySet<Variable>,
  trips = loop.root.to.minus(loop.root.from),
): Count {
  const values = new Map<Variable, Polynomial>();
  for (const { variable, sharing } of loop.inputs) {
    values.set(variable, sharing === 'shared' && given.has(variable) ? poly(variable) : trips);
  }
  // OpenMP demands that all threads find the same bounds for the loop itself.
  const marker = newVariable('trips', 'long');
  const root = { ...loop.root, from: poly(0), to: poly(marker) };
  values.set(marker, trips);
  return countLoop({ ...loop, root }, (variable) => values.get(variable)).work;
}

/** A cheap test that a team's loop does less work than OMP2CL_LEAST_WORK. Undefined if there is none. */
export function smallnessOf(
  loop: ParallelLoop,
  available: (input: Variable) => boolean,
): Value | undefined {
  const given = new Set(loop.inputs.map(({ variable }) => variable).filter(available));
  const marker = newVariable('trips', 'long');
  const work = workAgreedByTeam(loop, given, poly(marker));
  const sizes = [...new Set(work.flatMap(({ times }) => [...times.variables]))];
  for (let limit = 4096; limit >= 4; limit /= 2) {
    const facts = sizes.reduce(
      (known, each) => known.withRange(each, { low: poly(0), high: poly(limit) }),
      Facts.none,
    );
    const most = totalOf(work, (times) => facts.bound(times, 'high', () => true)?.constant);
    if (most >= LEAST_WORK) continue;
    const inRange = (size: Polynomial): Value =>
      and(holds(size, '>=', 0), holds(size, '<=', limit));
    const others = sizes.filter((each) => each !== marker).map((each) => poly(each));
    return and(...[loop.root.to.minus(loop.root.from), ...others].map(inRange));
  }
  return undefined;
}

/** How many times faster a variant is thought to be than what an optimising compiler makes of the loop. */
export function gainOverCompiler(
  loop: ParallelLoop,
  { gain = 1 }: Variant,
  target: HostTarget,
): number {
  // The count of scalar cycles already takes a dot product at the speed that compilers give it.
  if (someStatement(loop.root.body, (each) => each.kind === 'for' && !!dotProductOf(each)))
    return gain;
  const root = { ...loop.root, from: poly(0), to: poly(TRIPS.outer) };
  const { host_cycles: host, kernel_cycles: scalar } = countLoop(
    { ...loop, root },
    () => poly(TRIPS.cpu),
    target,
  );
  return (totalOf(host) / totalOf(scalar)) * gain || gain;
}

function totalOf(count: Count, valueOf = (times: Polynomial) => times.constant): number {
  return count.reduce(
    (sum, { weight, times }) => sum + weight * Number(valueOf(times) ?? Infinity),
    0,
  );
}

/** For callers that want no count of the host's cycles. */
const SCALAR_HOST: HostTarget = { vectorises: false, vectorFeatures: [] };

function countLoop(loop: ParallelLoop, known: Known, target = SCALAR_HOST): Features {
  const sums = new Map(FEATURES.map((name) => [name, new Map<string, Count[number]>()]));
  const add: Add = (feature, weight, times) => {
    const sum = sums.get(feature);
    if (weight === 0 || !sum) return;
    sum.set(times.key, { weight: weight + (sum.get(times.key)?.weight ?? 0), times });
  };
  const footprints = new Footprints();
  const fromData = variablesFromData(loop.root.body);
  const compiler = new HostCompiler(loop.root, fromData, target);
  const innermostParallel = lastParallelLoop(loop.root);

  countStatements([loop.root], known, (statement, frequency) => {
    const { times, chance, loops } = frequency;
    if (loops.length === 0) return;
    if (statement === innermostParallel.body[0]) add('items', 1, times);
    countCycles(statement, frequency, compiler, add);

    let work = statement.kind === 'atomic' ? WORK.atomic : 0;
    const count = (feature: FeatureName, weight: number, cost: number): void => {
      add(feature, weight * chance, times);
      work += cost;
    };
    const countAccess = (access: Access): void => {
      if (!isProgramData(access.memory)) return count('compute', 1, 1);
      count('accesses', 1, 1);
      if (isIndirect(access, fromData)) count('indirect', 1, 0);
      else if (leavesCacheLine(access, frequency)) count('strided', 1, 0);
      footprints.note(access, frequency, fromData);
    };
    visitNodesOf(statement, (node) => {
      if (node.kind === 'load') return countAccess(node);
      const operation = weightOf(node).counted;
      if (operation) count('compute', node.type === 'double' ? 4 : 1, WORK[operation]);
      if (operation === 'math') count('math', 1, 0);
      if (operation === 'division') count('divisions', 1, 0);
    });
    if (statement.kind === 'store' || statement.kind === 'atomic') countAccess(statement);
    if (statement.kind === 'atomic') count('atomics', 1, 0);
    if (statement.kind === 'reduce') count('compute', 1, 1);

    add('work', work * chance, times);
    if (loops.some(({ guessed }) => guessed)) add('guessed', work * chance, times);
  });
  footprints.report(add);
  const entries = FEATURES.map((name) => [name, [...(sums.get(name)?.values() ?? [])]]);
  return Object.fromEntries(entries) as Features;
}

/** Counts scalar code as the kernel's cycles, for the caller to divide by the variant's gain. */
function countCycles(
  statement: Statement,
  { times, chance, loops }: Frequency,
  compiler: HostCompiler,
  add: Add,
): void {
  const around = loops.map((each) => each.statement);
  const counters = around.flatMap((each) => (each.kind === 'for' ? [each.counter] : []));
  const at = { counters, isMasked: false };
  const cyclesOf = (body: Body): number => chance * new Cost().body(body, at);
  const width = compiler.widthIn(around);
  if (!isLoop(statement)) {
    const own = cyclesOf([mapBodies(statement, () => [])]);
    add('kernel_cycles', own, times);
    add('host_cycles', own / width, times);
  }
  // Once for each step of an innermost loop: the wait for the step before.
  const inner = around.at(-1);
  if (statement !== inner?.body[0] || (inner.kind === 'for' && inner.parallel)) return;
  if (someStatement(inner.body, isLoop)) return;
  const wait = Math.max(0, chance * recurrence(inner) - cyclesOf(inner.body));
  add('kernel_cycles', wait, times);
  if (!compiler.unrolls(inner)) add('host_cycles', wait / width, times);
}

/** Loops that a pragma covers, and those alone inside them that carry nothing, give work-items. */
function lastParallelLoop(loop: For): For {
  const [only] = loop.body;
  if (loop.body.length !== 1 || only?.kind !== 'for') return loop;
  const isMap = accessesOf(only.body).every(
    (access) => access.kind === 'load' || access.offset.mentions(only.counter),
  );
  return only.parallel || (isMap && !carriesMemory(only)) ? lastParallelLoop(only) : loop;
}

/** Variables whose values come, however indirectly, from memory or from arithmetic that is no polynomial. */
function variablesFromData(body: Body): Set<Variable> {
  const found = new Set<Variable>();
  visitBody(body, (statement) => {
    if (statement.kind === 'for') return;
    const isPolynomial =
      statement.kind === 'assign' && ['constant', 'read', 'index'].includes(statement.value.kind);
    if (isPolynomial && ![...readsOf(statement)].some((each) => found.has(each))) return;
    for (const variable of writesOf(statement)) found.add(variable);
  });
  return found;
}

function isIndirect({ offset }: Access, fromData: ReadonlySet<Variable>): boolean {
  return [...offset.variables].some((variable) => fromData.has(variable));
}

/** Short loops are unrolled, so the stride that counts is that of the innermost long one. */
function leavesCacheLine({ offset }: Access, { loops }: Frequency): boolean {
  const inner = loops.findLast(({ trips }) => (trips.constant ?? Infinity) > 8)?.statement;
  if (inner?.kind !== 'for') return false;
  const stride = offset.linearIn(inner.counter)?.slope.constant;
  return stride === undefined || Math.abs(Number(stride)) >= CACHE_LINE;
}

/** Estimates the distinct bytes of each memory from the loops that its subscripts follow. */
class Footprints {
  private readonly read = new Map<Memory, Extent>();
  private readonly written = new Map<Memory, Extent>();

  note(access: Access, { loops }: Frequency, fromData: ReadonlySet<Variable>): void {
    const followed = new Set(access.offset.variables);
    const scattered = isIndirect(access, fromData);
    let element = CACHE_LINE;
    // Loops with one stride, as in `a[i + k]`, slide over the same bytes: the longest stands for all.
    const longest = new Map<string, Polynomial>();
    for (const [level, { statement, trips }] of [...loops.entries()].reverse()) {
      if (statement.kind !== 'for') continue;
      const follows = followed.has(statement.counter);
      // Data picks about one new place for each parallel iteration.
      const moves = level === 0 && [...followed].some((variable) => fromData.has(variable));
      if (!follows && !moves) continue;
      for (const variable of statement.from.variables)
        if (fromData.has(variable)) followed.add(variable);
      const slope = access.offset.linearIn(statement.counter)?.slope;
      if (slope?.constant) element = Math.min(element, Math.abs(Number(slope.constant)));
      else if (!slope) element = Math.min(element, bytesOf(access.type));
      // A short loop inside a remainder, as in `a[(i + k) % n]`, is a window too.
      if (!slope && trips.constant !== undefined && level > 0) continue;
      const key = slope && !slope.isZero ? slope.key : `level ${level}`;
      if (lengthOf(trips) >= lengthOf(longest.get(key) ?? poly(0))) longest.set(key, trips);
    }
    const times = [...longest.values()].reduce((all, trips) => all.times(trips), poly(1));
    const depth = [...longest.values()].reduce((sum, trips) => sum + lengthOf(trips), 0);
    const weight = scattered || depth === 0 ? bytesOf(access.type) : element;
    const extents = access.kind === 'load' ? this.read : this.written;
    if (depth > (extents.get(access.memory)?.depth ?? -1))
      extents.set(access.memory, { weight, times, depth });
  }

  report(add: Add): void {
    for (const { weight, times } of [...this.read.values(), ...this.written.values()]) {
      add('transfer', weight, times);
    }
  }
}

/** In bits. A loop of unknown length outweighs any number of short ones. */
function lengthOf(trips: Polynomial): number {
  return trips.constant === undefined ? 20 : Math.log2(Number(trips.constant) + 1);
}

interface Extent {
  readonly weight: number;
  readonly times: Polynomial;
  readonly depth: number;
}

/** Local accesses for each global one, with every unknown bound at one nominal value. */
function localFraction({ kernels }: Variant): number {
  let [local, global] = [0, 0];
  for (const { body } of kernels) {
    countStatements(
      body,
      () => undefined,
      (statement, { times, chance }) => {
        const runs = chance * Number(times.constant ?? TRIPS.data);
        const tally = ({ memory }: Access): void => {
          if (memory.kind === 'local') local += runs;
          else if (memory.kind !== 'private') global += runs;
        };
        if (statement.kind === 'store') tally(statement);
        visitNodesOf(statement, (node) => node.kind === 'load' && tally(node));
      },
    );
  }
  return global > 0 ? local / global : 0;
}
