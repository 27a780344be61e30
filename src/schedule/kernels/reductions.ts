// Turns `reduce` statements into two-stage reductions, for kernels of any geometry:
//
//   reduce(sum, x)   becomes   sum = 0; ... sum += x; ... tree over the group; partials[group] = sum
//                    and then  finish: target += partials[0] + partials[1] + ...
//
// The order depends on the geometry alone, so every run gives the same bits. Each work-item has
// its own copy of an array section, except where integer atomics on the target are exact.

import { assign, binary, call, forEach, holds, read, when, workItem } from '../../ir/build.js';
import { machine, type Kernel } from '../../ir/plan.js';
import type { Body, Reduce, Reduction } from '../../ir/statement.js';
import { rewriteBody, visitBody } from '../../ir/traverse.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import {
  absorbInto,
  Accumulator,
  acrossGroup,
  fieldArrays,
  packedBytes,
  targetCells,
  type Cells,
} from './combining.js';
import { chunkPerItem, groupCount, itemsPerGroup, positionIn } from './mapping.js';

/** Sections up to this size are summed in private memory. */
const PRIVATE_BYTES = 512n;
const FINISHING_LANES = 64;

/** Rusticl allows some kernels no more work-items in a group. */
export const NARROW_GROUP_SIZE = 32;

/** Keeps the copies that two processors update off each other's cache lines. */
const PADDING_ELEMENTS = 64;

export function reductionsIn(body: Body): Reduction[] {
  const found = new Set<Reduction>();
  visitBody(body, (statement) => statement.kind === 'reduce' && found.add(statement.reduction));
  return [...found];
}

/** The temporary bytes that each work-item needs for its copies of array sections. */
export function sectionBytes(body: Body): Polynomial {
  return reductionsIn(body)
    .filter((reduction) => !isScalar(reduction))
    .reduce((sum, each) => sum.plus(paddedLength(each).times(packedBytes(each))), poly(0));
}

/** A copy of a large section for each of thousands of work-items costs more than contention. */
export function withAtomicSections(body: Body): Body {
  return rewriteBody(body, (each) => (each.kind === 'reduce' ? (asAtomic(each) ?? each) : each));
}

function asAtomic({ reduction, element, values: [value] }: Reduce): Body | undefined {
  const { operator, fields } = reduction;
  const [field] = fields;
  if (isSmall(reduction) || fields.length > 1 || !field || !value) return undefined;
  if (field.type !== 'int' && field.type !== 'uint') return undefined;
  if (operator === 'fmin' || operator === 'fmax') return undefined;
  if (!operator || operator === '*' || operator === '&&' || operator === '||') return undefined;
  const [old, given] = [newVariable('old', field.type), field.from];
  const updated =
    operator === 'min' || operator === 'max'
      ? call(operator, field.type, read(old), read(given))
      : binary(operator, read(old), read(given));
  const cell = targetCells(reduction, element)(field);
  return [assign(given, value), { kind: 'atomic', ...cell, old, value: updated }];
}

/** What the first stage leaves for the second. */
interface Partials {
  readonly reduction: Reduction;
  readonly count: Polynomial;
  readonly at: (element: Operand, slot: Operand) => Cells;
}

/** A second stage, which totals the partial results of some reductions. */
export interface Finishing {
  readonly reductions: readonly Reduction[];
  /** `deliver` says what becomes of one element's total. */
  readonly kernel: (deliver: (total: Accumulator, element: Operand) => Body) => Kernel;
}

/** The first stage, and the second ones. */
export function lowerReductions(kernel: Kernel): { work: Kernel; finishing: Finishing[] } {
  const reductions = reductionsIn(kernel.body);
  if (reductions.length === 0) return { work: kernel, finishing: [] };
  const { body: locating, lane, group } = positionIn(kernel);
  const size = itemsPerGroup(kernel);
  const groups = groupCount(kernel);

  const scalars = reductions.filter(isScalar).map((reduction) => {
    const at = fieldArrays(reduction, 'temporary', '_partials', groups);
    const partials: Partials = { reduction, count: groups, at: (_, slot) => at(slot) };
    return { sum: new Accumulator(reduction), partials };
  });
  const item = group.times(size).plus(lane);
  const sections = reductions
    .filter((reduction) => !isScalar(reduction))
    .map((reduction) => sectionCopy(reduction, item, groups.times(size), size > 1));
  const work = rewriteBody(kernel.body, (statement) => {
    if (statement.kind !== 'reduce') return statement;
    const { reduction, element, values } = statement;
    const copy = sections.find(({ partials }) => partials.reduction === reduction);
    if (copy) return absorbInto(reduction, copy.own(element), values);
    return scalars.flatMap(({ sum }) => (sum.reduction === reduction ? sum.absorb(values) : []));
  });
  const sums = scalars.map(({ sum }) => sum);
  const body = [
    ...locating,
    ...sums.flatMap((sum) => sum.reset()),
    ...sections.flatMap(({ before }) => before),
    ...work,
    ...sections.flatMap(({ after }) => after),
    ...acrossGroup(sums, lane, size),
    ...when(
      holds(lane, '==', 0),
      scalars.flatMap(({ sum, partials }) => sum.store(partials.at(0, group))),
    ),
  ];
  const batches = [scalars, ...sections.map((section) => [section])];
  const lanes = size >= FINISHING_LANES ? FINISHING_LANES : size > 1 ? NARROW_GROUP_SIZE : 1;
  const finishing = batches.flatMap((batch): Finishing[] => {
    const [first, ...others] = batch.map(({ partials }) => partials);
    if (!first) return [];
    return [
      {
        reductions: [first, ...others].map(({ reduction }) => reduction),
        kernel: (deliver) =>
          finishingKernel(`${kernel.name}_finish`, [first, ...others], lanes, deliver),
      },
    ];
  });
  return { work: { ...kernel, body }, finishing };
}

interface SectionCopy {
  readonly partials: Partials;
  readonly own: (element: Operand) => Cells;
  readonly before: Body;
  readonly after: Body;
}

function sectionCopy(
  reduction: Reduction,
  item: Polynomial,
  count: Polynomial,
  interleaves: boolean,
): SectionCopy {
  const { length } = reduction;
  const padded = paddedLength(reduction);
  const all = fieldArrays(reduction, 'temporary', '_partials', padded.times(count));
  const at = (element: Operand, slot: Operand): Cells =>
    all(interleaves ? count.times(element).plus(slot) : padded.times(slot).plus(element));
  const shared = (element: Operand): Cells => at(element, item);
  const own = isSmall(reduction) ? fieldArrays(reduction, 'private', '', length) : shared;
  const element = newVariable('element', 'long');
  const moved = new Accumulator(reduction, '_element');
  const each = (body: Body): Body => [forEach(element, 0, length, body)];
  return {
    partials: { reduction, count, at },
    own,
    before: each([...moved.reset(), ...moved.store(own(element))]),
    after:
      own === shared ? [] : each([...moved.load(own(element)), ...moved.store(shared(element))]),
  };
}

/** All of a batch have the same length and count. Wide kernels get a group for each element. */
function finishingKernel(
  name: string,
  batch: readonly [Partials, ...Partials[]],
  lanes: number,
  deliver: Parameters<Finishing['kernel']>[0],
): Kernel {
  const [{ count, reduction }] = batch;
  const [element, turn] = [newVariable('element', 'long'), newVariable('turn', 'long')];
  const lane = newVariable('lane', 'long');
  const isWide = lanes > 1;
  const [position, own] = [isScalar(reduction) ? poly(0) : poly(element), poly(isWide ? lane : 0)];
  const totals = batch.map((partials) => ({
    partials,
    sum: new Accumulator(partials.reduction, '_total'),
  }));
  const sums = totals.map(({ sum }) => sum);
  const slot = poly(turn).times(lanes).plus(own);
  const body = [
    ...sums.flatMap((sum) => sum.reset()),
    forEach(
      turn,
      0,
      count.minus(own).ceilDiv(lanes),
      totals.flatMap(({ sum, partials }) => sum.absorbFrom(partials.at(position, slot))),
    ),
    ...acrossGroup(sums, own, lanes),
    ...when(
      holds(own, '==', 0),
      sums.flatMap((sum) => deliver(sum, position)),
    ),
  ];
  if (isScalar(reduction) || isWide) {
    const locating = [assign(element, workItem('group_id')), assign(lane, workItem('local_id'))];
    return { name, body: [...locating, ...body], groups: [reduction.length], groupSize: [lanes] };
  }
  return chunkPerItem(name, forEach(element, 0, reduction.length, body), machine.units);
}

function isScalar({ length }: Reduction): boolean {
  return length.constant === 1n;
}

function isSmall(reduction: Reduction): boolean {
  const bytes = reduction.length.times(packedBytes(reduction)).constant;
  return bytes !== undefined && bytes <= PRIVATE_BYTES;
}

function paddedLength(reduction: Reduction): Polynomial {
  return isSmall(reduction) ? reduction.length : reduction.length.max(0).plus(PADDING_ELEMENTS);
}
