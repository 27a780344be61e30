// A guess at what an optimising C compiler makes of each loop in a nest. The device's gain depends on
// it as much as on the kernel: code that OpenMP already runs in vectors leaves little to win.

import type { Target } from '../frontend/tree/unit.js';
import type { Body, For, Forever, Statement } from '../ir/statement.js';
import {
  bodiesOf,
  someNode,
  someNodeOf,
  someStatement,
  visitBody,
  visitNodesOf,
} from '../ir/traverse.js';
import { accessesOf, exitsOf, readsOf, writesOf, type Access } from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import { bytesOf, isFloating, type Variable } from '../symbolic/variable.js';
import { CACHE_LINE, weightOf } from './weights.js';

type Loop = For | Forever;

/** GCC's limits on unrolling a loop wholly, in trips and in operations. */
const MOST_TRIPS = 16n;
const MOST_UNROLLED = 400;

/** What the build's flags allow the compiler. */
export type HostTarget = Pick<Target, 'vectorises' | 'vectorFeatures'>;

export const isLoop = (statement: Statement): statement is Loop =>
  statement.kind === 'for' || statement.kind === 'forever';

export class HostCompiler {
  private readonly sizes = new Map<Loop, number>();
  private readonly widths = new Map<Loop, number>();

  constructor(
    private readonly root: For,
    /** Variables whose values are data, and no polynomial in counters. */
    private readonly fromData: ReadonlySet<Variable>,
    private readonly target: HostTarget,
  ) {}

  /** Whether the loop becomes straight-line code. */
  unrolls(loop: Loop): boolean {
    return this.unrolledSize(loop) <= MOST_UNROLLED;
  }

  /** How many iterations a statement inside these loops, outermost first, does at once. */
  widthIn(loops: readonly Loop[]): number {
    const left = loops.filter((loop) => !this.unrolls(loop));
    return Math.max(1, ...left.slice(-2).map((loop) => this.widthOf(loop)));
  }

  private unrolledSize(loop: Loop): number {
    let size = this.sizes.get(loop);
    if (size === undefined) {
      const trips = loop.kind === 'for' ? loop.to.minus(loop.from).constant : undefined;
      const isShort = loop !== this.root && trips !== undefined && trips <= MOST_TRIPS;
      size = isShort ? Number(trips) * this.sizeOf(loop.body) : Infinity;
      this.sizes.set(loop, size);
    }
    return size;
  }

  private sizeOf(body: Body): number {
    let size = 0;
    for (const statement of body) {
      if (isLoop(statement)) size += this.unrolledSize(statement);
      else for (const inner of bodiesOf(statement)) size += this.sizeOf(inner);
      visitNodesOf(statement, (node) => (size += Number(weightOf(node).counted !== undefined)));
    }
    return size;
  }

  private widthOf(loop: Loop): number {
    let width = this.widths.get(loop);
    if (width === undefined) {
      // Compilers prefer 32 bytes even with AVX-512.
      const bytes = this.target.vectorFeatures.includes('avx2') ? 32 : 16;
      width = loop.kind === 'for' && this.vectorises(loop) ? bytes / widestIn(loop.body) : 1;
      this.widths.set(loop, width);
    }
    return width;
  }

  private vectorises(loop: For): boolean {
    const { vectorises, vectorFeatures } = this.target;
    if (!vectorises) return false;
    if (!vectorFeatures.includes('avx512') && someStatement(loop.body, needsMasks)) return false;
    const inner: Loop[] = [];
    visitBody(loop.body, (each) => isLoop(each) && !this.unrolls(each) && inner.push(each));
    if (inner.length > 1 || exitsOf(loop.body).size > 0) return false;
    if (someStatement(loop.body, isScalarOnly) || carriesOrder(loop)) return false;
    const accesses = accessesOf(loop.body);
    const strides = accesses.map(({ offset }) =>
      [...offset.variables].some((each) => this.fromData.has(each))
        ? Infinity
        : Math.abs(Number(offset.linearIn(loop.counter)?.slope.constant ?? Infinity)),
    );
    const [nested] = inner;
    if (!nested) return strides.every((stride) => stride < CACHE_LINE);
    // An outer loop gets no run-time test for overlap, so the types or the names must rule it out.
    return (
      nested.kind === 'for' &&
      loop.body.includes(nested) &&
      ![nested.from, nested.to].some((bound) => bound.mentions(loop.counter)) &&
      !someStatement(nested.body, ({ kind }) => kind === 'reduce' || kind === 'exit') &&
      accesses.every(({ type }, at) => (strides[at] ?? 0) <= bytesOf(type)) &&
      !mayAlias(accesses)
    );
  }
}

/** Without -ffast-math, a sum of floats keeps its order and `sqrt` must be able to set errno. */
function isScalarOnly(statement: Statement): boolean {
  if (statement.kind === 'atomic' || statement.kind === 'trap') return true;
  if (statement.kind === 'reduce')
    return statement.element.constant === undefined || statement.values.some(isFloatingValue);
  return someNodeOf(statement, (node) => {
    const { counted } = weightOf(node);
    return (
      counted === 'math' ||
      (counted === 'division' && (node.kind === 'call' || !isFloating(node.type)))
    );
  });
}

/** Floating-point arithmetic may trap, so lanes that a condition leaves out must not do it. */
function needsMasks(statement: Statement): boolean {
  const mayTrap = (node: Value): boolean => node.kind === 'binary' && isFloating(node.type);
  const isGuarded = (body: Body): boolean => someStatement(body, (it) => someNodeOf(it, mayTrap));
  if (statement.kind === 'if' && bodiesOf(statement).some(isGuarded)) return true;
  return someNodeOf(
    statement,
    (node) =>
      node.kind === 'select' && [node.whenTrue, node.whenFalse].some((it) => someNode(it, mayTrap)),
  );
}

const isFloatingValue = ({ type }: Value): boolean => isFloating(type);

/** Whether a step needs the last one's result, other than as a sum or an extreme of integers. */
function carriesOrder(loop: For): boolean {
  const [set, carried] = [new Set<Variable>(), new Map<Variable, number>()];
  visitBody(loop.body, (statement) => {
    for (const variable of readsOf(statement))
      if (!set.has(variable) || carried.has(variable))
        carried.set(variable, (carried.get(variable) ?? 0) + 1);
    for (const variable of writesOf(statement)) set.add(variable);
  });
  const isChain = ([variable, readers]: [Variable, number]): boolean =>
    set.has(variable) && (isFloating(variable.type) || readers > 1);
  return [...carried].some(isChain) || (!loop.parallel && carriesMemory(loop));
}

/** Whether a step seems to load what an earlier step stored: `x[j - 1]`, or a sum kept in memory. */
export function carriesMemory({ body, counter }: For): boolean {
  const accesses = accessesOf(body);
  const stores = accesses.filter(({ kind }) => kind === 'store').slice(0, 16);
  return stores.some((store) => {
    const step = store.offset.linearIn(counter)?.slope;
    const earlier = step && store.offset.minus(step).key;
    return accesses.some(
      ({ kind, memory, offset }) =>
        kind === 'load' && memory === store.memory && offset.key === earlier,
    );
  });
}

function mayAlias(accesses: readonly Access[]): boolean {
  const isNamed = ({ memory }: Access): boolean =>
    memory.kind === 'host' ? memory.objectBytes !== undefined : memory.kind !== 'indirect';
  return accesses.some(
    (store) =>
      store.kind === 'store' &&
      accesses.some(
        (other) =>
          other !== store && other.type === store.type && !(isNamed(store) && isNamed(other)),
      ),
  );
}

function widestIn(body: Body): number {
  const isWide = (statement: Statement): boolean =>
    (statement.kind === 'store' || statement.kind === 'assign') &&
    bytesOf(statement.value.type) === 8;
  return someStatement(body, isWide) || accessesOf(body).some(({ type }) => bytesOf(type) === 8)
    ? 8
    : 4;
}
