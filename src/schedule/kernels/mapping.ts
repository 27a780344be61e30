// Ways to give the iterations of parallel loops to work-items. Each makes a whole kernel.

import { and, assign, forEach, holds, index, when, workItem } from '../../ir/build.js';
import { machine, type Kernel } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { rewriteValues, someStatement, visitNodesIn } from '../../ir/traverse.js';
import type { Value, WorkItem } from '../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';

export type Dimension = WorkItem['dimension'];
const DIMENSIONS: readonly Dimension[] = [0, 1, 2];

/** Perfectly nested loops, outermost first, whose bounds mention none of their counters. */
export interface Nest {
  readonly loops: readonly For[];
  readonly body: Body;
}

/** The loop, and the parallel loops directly inside it as far as they form a box. */
export function parallelNest(root: For): Nest {
  const loops = [root];
  for (let { body } = root; ;) {
    const [inner] = body;
    if (body.length !== 1 || inner?.kind !== 'for' || !inner.parallel) return { loops, body };
    const { from, to } = inner;
    if (loops.some(({ counter }) => from.mentions(counter) || to.mentions(counter))) {
      return { loops, body };
    }
    loops.push(inner);
    body = inner.body;
  }
}

export function tripsOf({ from, to }: For): Polynomial {
  return to.minus(from);
}

/** One loop over all the points of a nest, which recovers their counters by division. */
export function collapsed({ loops, body }: Nest): For {
  const [first] = loops;
  if (first && loops.length === 1) return { ...first, body };
  const point = newVariable('point', 'long');
  const isLaunched = (loop: For): boolean => loop.from.variable === machine.begin;
  const extents = loops.map((loop) => (isLaunched(loop) ? tripsOf(loop) : tripsOf(loop).max(0)));
  const counters = unflattened(poly(point), extents);
  const recovered = loops.map(({ counter, from }, at) =>
    assign(counter, index(from.plus(counters[at] ?? 0), counter.type)),
  );
  return { ...forEach(point, 0, product(extents), [...recovered, ...body]), parallel: true };
}

/**
 * One work-item for each point. The innermost loop takes dimension 0, and the loops that the
 * dimensions of `groupSize` leave over share the last.
 */
export function itemPerPoint(name: string, nest: Nest, groupSize: readonly number[]): Kernel {
  const outer = nest.loops.length - groupSize.length + 1;
  const shared = collapsed({ loops: nest.loops.slice(0, outer), body: nest.body });
  const loops = [shared, ...nest.loops.slice(outer)].reverse();
  const positions = loops.map((loop, at) => {
    const item = newVariable(loops.length > 1 ? `item_${at}` : 'item', 'long');
    return { loop, item, dimension: DIMENSIONS[at] ?? 0 };
  });
  const isInside = and(...positions.map(({ loop, item }) => holds(item, '<', tripsOf(loop))));
  const counters = positions.map(({ loop: { counter, from }, item }) =>
    assign(counter, index(from.plus(item), counter.type)),
  );
  const body = [
    ...positions.map(({ item, dimension }) => assign(item, workItem('global_id', dimension))),
    ...when(isInside, [...counters.reverse(), ...shared.body]),
  ];
  const groups = loops.map((loop, at) => tripsOf(loop).ceilDiv(groupSize[at] ?? 1));
  return { name, body, groups, groupSize };
}

/** At most `items` work-items, each a group of its own with a contiguous run: for CPU devices. */
export function chunkPerItem(name: string, loop: For, items: Operand): Kernel {
  const [length, chunk] = [newVariable('chunk_length', 'long'), newVariable('chunk', 'long')];
  const from = loop.from.plus(poly(chunk).times(length));
  const each = tripsOf(loop).ceilDiv(items).max(1);
  const body = [
    assign(chunk, workItem('group_id')),
    assign(length, index(each)),
    { ...loop, from, to: from.plus(length).min(loop.to) },
  ];
  return { name, body, groups: [tripsOf(loop).ceilDiv(each)], groupSize: [1] };
}

/**
 * The same work on at most `limit` groups, each of which stands in for several in turn. `limit`
 * must be positive. The result has groups in dimension 0 only.
 */
export function withGroupLimit(kernel: Kernel, limit: Polynomial): Kernel {
  const total = groupCount(kernel);
  const [first, stride] = [newVariable('first_group', 'long'), newVariable('groups', 'long')];
  const turn = newVariable('turn', 'long');
  const flat = poly(turn).times(stride).plus(first);
  const ids = unflattened(flat, kernel.groups.toReversed()).reverse();
  const groups = ids.map((_, at) => newVariable(at === 0 ? 'group' : `group_${at}`, 'long'));
  const locals = localIds(kernel);
  const standIn = ({ query, dimension }: WorkItem): Operand | undefined => {
    const [size, count] = [kernel.groupSize[dimension] ?? 1, kernel.groups[dimension] ?? poly(1)];
    const group = poly(groups[dimension] ?? 0);
    if (query === 'global_id') return group.times(size).plus(locals.ids[dimension] ?? 0);
    if (query === 'global_size') return count.times(size);
    return query === 'group_id' ? group : query === 'num_groups' ? count : undefined;
  };
  const work = rewriteValues(kernel.body, (node): Value => {
    const replacement = node.kind === 'workItem' ? standIn(node) : undefined;
    return replacement === undefined ? node : index(replacement);
  });
  const usesBarriers = someStatement(work, ({ kind }) => kind === 'barrier');
  const body = [
    assign(first, workItem('group_id')),
    assign(stride, workItem('num_groups')),
    ...locals.body,
    forEach(turn, 0, total.minus(first).ceilDiv(stride), [
      ...groups.map((group, at) => assign(group, index(ids[at] ?? 0))),
      ...work,
      // The next turn reuses local memory.
      ...(usesBarriers ? [{ kind: 'barrier', fence: 'local' } as const] : []),
    ]),
  ];
  const counts = kernel.groups.map((_, at) => (at === 0 ? total.min(limit) : poly(1)));
  return { ...kernel, body, groups: counts };
}

/** The number of work-groups, or at most 0 if the kernel is skipped. */
export function groupCount({ groups }: Kernel): Polynomial {
  return product(groups.map((count, at) => (at === 0 ? count : count.max(0))));
}

/** Whether its work-items know nothing of their groups, so that the runtime may make those smaller. */
export function suitsAnyGroupSize({ groups, groupSize, body }: Kernel): boolean {
  let suits = groups.length === 1 && (groupSize[0] ?? 1) > 1;
  visitNodesIn(body, (node) => {
    if (node.kind === 'workItem' && !node.query.startsWith('global')) suits = false;
  });
  return suits && !someStatement(body, ({ kind }) => kind === 'barrier');
}

export function itemsPerGroup({ groupSize }: Kernel): number {
  return groupSize.reduce((left, right) => left * right, 1);
}

/** Numbers that statements compute, with those statements. */
export interface Position {
  readonly body: Body;
  /** The work-item's place in its group, counted over all dimensions. */
  readonly lane: Polynomial;
  /** The group's place among all groups. */
  readonly group: Polynomial;
}

export function positionIn(kernel: Kernel): Position {
  const locals = localIds(kernel);
  const spread = DIMENSIONS.filter((at) => (kernel.groups[at] ?? poly(1)).constant !== 1n);
  const groups = spread.map((at) => newVariable(at === 0 ? 'group' : `group_${at}`, 'long'));
  const body = groups.map((group, at) => assign(group, workItem('group_id', spread[at])));
  const counts = spread.map((at) => kernel.groups[at] ?? 1);
  return {
    body: [...locals.body, ...body],
    lane: flattened(locals.ids, kernel.groupSize),
    group: flattened(groups, counts),
  };
}

function localIds({ groupSize }: Kernel): { body: Body; ids: (Variable | 0)[] } {
  const ids = groupSize.map((size, at) =>
    size > 1 ? newVariable(at === 0 ? 'lane' : `lane_${at}`, 'long') : 0,
  );
  const body = ids.flatMap((id, at) =>
    id ? assign(id, workItem('local_id', DIMENSIONS[at])) : [],
  );
  return { body, ids };
}

/** The first coordinate varies fastest. */
function flattened(coordinates: readonly Operand[], extents: readonly Operand[]): Polynomial {
  return coordinates.reduceRight<Polynomial>(
    (outer, coordinate, at) => outer.times(extents[at] ?? 1).plus(coordinate),
    poly(0),
  );
}

/** The coordinates of a point in a box. The last varies fastest. */
function unflattened(point: Polynomial, extents: readonly Polynomial[]): Polynomial[] {
  return extents.map((extent, at) => {
    const above = point.div(product(extents.slice(at + 1)));
    return at === 0 ? above : above.mod(extent);
  });
}

function product(factors: readonly Polynomial[]): Polynomial {
  return factors.reduce((left, right) => left.times(right), poly(1));
}
