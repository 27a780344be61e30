// Tiles a stencil across time for a GPU. A work-group loads its tile and a halo into local memory, takes
// several steps there on a region that shrinks to the tile, and stores the tile. Halos are computed twice.
//
// Other groups still need the old values for their halos, so passes go from the program's arrays to
// temporaries and back. There is always an even number of them.

import { Scope } from '../../analysis/scope.js';
import { stencilOf } from '../../analysis/stencil/stencil.js';
import { and, assign, compare, forEach, holds, index, load, not, or } from '../../ir/build.js';
import { place, store, when, workItem } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { DeviceMemory } from '../../ir/memory.js';
import { isIllegal, machine, type Illegal, type Strategy, type Variant } from '../../ir/plan.js';
import type { Body } from '../../ir/statement.js';
import type { Stencil } from '../../ir/stencil.js';
import { accessesOf, mapPlaces, type Access } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, isFloating, newVariable, type Variable } from '../../symbolic/variable.js';
import { Definitions } from '../cpu/vectors/work-distribution.js';
import { BARRIER } from '../kernels/barriers.js';
import { greatestSkew, scalarKernels, skewAt, sweepWithin, type Clip } from './clip.js';
import { fieldsOf, type Box, type Field, type Use } from './fields.js';

const MOST_AXES = 3;
/** By rank, outermost axis first. The `tile` knob is the side of a tile in two dimensions. */
const SHAPES = [
  { items: [256], tile: (side: number) => [side * side] },
  { items: [8, 32], tile: (side: number) => [side, side] },
  { items: [4, 4, 16], tile: (side: number) => [side / 4, side / 4, side / 2] },
];
/** Tiles start at a multiple of so many places, and so at a sector where rows do. */
const ALIGNMENT = 8n;

export const overlappedStrategy: Strategy = {
  device: 'gpu',

  // Halos trade arithmetic for traffic, which only a measurement can judge. With 0, the parts run.
  knobs: () => [
    { name: 'timeSteps', values: [0, 4, 8, 2, 16] },
    { name: 'tile', values: [32, 16, 64] },
  ],

  plan(loop, { timeSteps, tile }) {
    if (!timeSteps) return [];
    const variant = overlappedVariant(loop, Number(timeSteps), Number(tile));
    return isIllegal(variant) ? variant : [variant];
  },
};

function overlappedVariant(loop: ParallelLoop, steps: number, side: number): Variant | Illegal {
  const scope = Scope.around(loop);
  const found = loop.region?.stencil && stencilOf(loop.region.stencil, MOST_AXES, scope);
  if (!found || isIllegal(found)) return found ?? { illegal: 'it is no time loop' };
  const { stencil, rank } = found;
  const { axes, sweeps, periods, stepsPerPeriod } = stencil;
  const shape = SHAPES[rank - 1];
  if (!shape || axes.length < rank) return { illegal: 'not every dimension can be tiled' };
  if (axes.some(({ isPeriodic }) => isPeriodic)) return { illegal: 'its grid is periodic' };
  const hasDiagonal = sweeps.some(
    ({ courses }) =>
      courses.some(({ counter }, at) => counter && courses[at + 1]?.counter === counter) ||
      (courses[0]?.counter && courses[0].counter === courses[2]?.counter),
  );
  if (hasDiagonal) return { illegal: 'a sweep runs along a diagonal' };
  const fields = fieldsOf(found, scope.inside({ ...periods, parallel: true }));
  if (isIllegal(fields)) return fields;

  // With one period in each pass, an odd count would leave a pass empty.
  const height = Math.max(2, Math.ceil(steps / stepsPerPeriod));
  const count = periods.to.minus(periods.from);
  const passes = count.ceilDiv(2 * height).times(2);
  const tile = new Tile(stencil, fields, height, shape.tile(side), shape.items);
  const body = tile.body(passes);
  if (isIllegal(body)) return body;
  const names = [...new Set(fields.map(({ memory }) => memory.name))].join(', ');
  const sizes = `${axes.map(({ name }) => name).join(', ')} by ${shape.tile(side).join(' x ')}`;
  return {
    name: 'overlapped',
    device: 'gpu',
    steps: [
      { rewrite: 'tile', detail: `${height * stepsPerPeriod} steps at once, and ${sizes}` },
      { rewrite: 'stage', detail: `${names} in local memory, with overlapping halos` },
    ],
    // Every pass then has a period to run.
    conditions: [holds(count, '>=', passes.max(1)), ...scope.conditions],
    distinct: true,
    layouts: [],
    passes,
    kernels: [
      ...scalarKernels(stencil),
      { name: 'tiles', body, groups: tile.groups, groupSize: shape.items.toReversed() },
    ],
  };
}

/** A work-group's share of one axis. Distances are from the tile's corner. */
interface Side {
  readonly corner: Variable;
  readonly item: Variable;
  readonly items: number;
  readonly length: number;
  readonly origin: Polynomial;
  readonly tiles: Polynomial;
  /** The positions that a sweep with no skew would take. */
  readonly start: number;
  readonly end: number;
}

/** A field's part of local memory, from `low` to before `high` along each axis. */
interface Plane {
  readonly field: Field;
  readonly extents: readonly { readonly low: number; readonly high: number }[];
  readonly local: DeviceMemory;
  readonly spare: DeviceMemory;
}

const numberOf = (value: Polynomial | undefined): number => Number(value?.constant ?? 0n);

function within(box: Box, at: readonly Polynomial[]): Value {
  return and(
    ...box.flatMap(({ low, high }, axis) => [
      holds(at[axis] ?? 0, '>=', low),
      holds(at[axis] ?? 0, '<=', high),
    ]),
  );
}

/** Row-major, in bytes. */
function offsetIn(
  lengths: readonly Polynomial[],
  at: readonly Polynomial[],
  bytes: number,
): Polynomial {
  return at
    .reduce((sum, each, axis) => sum.times(lengths[axis] ?? 1).plus(each), poly(0))
    .times(bytes);
}

const lengthsOf = (box: Box): Polynomial[] => box.map(({ low, high }) => high.minus(low).plus(1));

class Tile {
  private readonly sides: readonly Side[];
  private readonly planes: readonly Plane[];
  private readonly isOutward = holds(poly(machine.pass).mod(2), '==', 0);

  constructor(
    private readonly stencil: Stencil,
    fields: readonly Field[],
    height: number,
    lengths: readonly number[],
    items: readonly number[],
  ) {
    const stores = fields.flatMap(({ uses }) => uses.filter(({ site }) => site.writes));
    this.sides = stencil.axes.map(({ name, from, to }, axis) => {
      const shifts = stores.flatMap(({ offsets }) => offsets[axis] ?? []);
      const [least, most, length = 1] = [Math.min(...shifts), Math.max(...shifts), lengths[axis]];
      const { ahead, behind } = greatestSkew(stencil, axis, poly(height));
      const lowest = from.plus(least);
      const origin = lowest.minus(((lowest.constantTerm % ALIGNMENT) + ALIGNMENT) % ALIGNMENT);
      return {
        corner: newVariable(`${name}_corner`, 'long'),
        item: newVariable(`${name}_item`, 'long'),
        items: items[axis] ?? 1,
        length,
        origin,
        tiles: to.plus(most).minus(origin).ceilDiv(length),
        start: -most - numberOf(behind),
        end: length - least + numberOf(ahead),
      };
    });
    this.planes = fields.map((field) => this.planeOf(field));
  }

  get groups(): Polynomial[] {
    return this.sides.map(({ tiles }) => tiles).toReversed();
  }

  body(passes: Polynomial): Body | Illegal {
    const { periods, sweeps } = this.stencil;
    const names = new Definitions();
    const boundary = (pass: Polynomial): Polynomial =>
      periods.to.minus(periods.from).times(pass).div(passes).plus(periods.from);
    const first = names.name('first', boundary(poly(machine.pass)));
    const end = names.name('end', boundary(poly(machine.pass).plus(1)));
    const work = sweeps.map((_, at) => this.sweep(at, poly(periods.counter).minus(first)));
    const position = this.sides.flatMap(({ corner, item, origin, length }, axis) => {
      const dimension = ([0, 1, 2] as const)[this.sides.length - 1 - axis];
      const group = newVariable('group', 'long');
      return [
        assign(item, workItem('local_id', dimension)),
        assign(group, workItem('group_id', dimension)),
        assign(corner, index(origin.plus(poly(group).times(length)))),
      ];
    });
    const steps = work.flatMap((each) => (isIllegal(each) ? [] : [...each, BARRIER]));
    return (
      work.find(isIllegal) ?? [
        ...position,
        ...names.body,
        ...this.planes.flatMap((plane) => this.loading(plane)),
        BARRIER,
        forEach(periods.counter, first, end, steps),
        ...this.planes.flatMap((plane) => this.storing(plane)),
      ]
    );
  }

  private planeOf(field: Field): Plane {
    const extents = this.sides.map(({ start, end, length }, axis) => {
      const skewOf = ({ sweep }: Use, side: 'ahead' | 'behind'): number =>
        numberOf(this.stencil.sweeps[sweep]?.courses[axis]?.[side]);
      const lows = field.uses.map(
        (use) => start + skewOf(use, 'behind') + (use.offsets[axis]?.[0] ?? 0),
      );
      const highs = field.uses.map(
        (use) => end - skewOf(use, 'ahead') + (use.offsets[axis]?.[1] ?? 0),
      );
      return { low: Math.min(0, ...lows), high: Math.max(length, ...highs) };
    });
    const [{ name }, bytes] = [field.memory, poly(bytesOf(field.type))];
    const size = (lengths: readonly Polynomial[]): Polynomial =>
      lengths.reduce((all, each) => all.times(each), bytes);
    return {
      field,
      extents,
      local: {
        kind: 'local',
        name: `${name}_tile`,
        bytes: size(extents.map(({ low, high }) => poly(high - low))),
      },
      spare: {
        kind: 'temporary',
        name: `${name}_spare`,
        bytes: size(lengthsOf(field.stored ?? []).map((each) => each.max(1))),
      },
    };
  }

  /** Where the value at a place of the grid is: in the program's array, the temporary and the tile. */
  private placesOf(
    { field, extents, local, spare }: Plane,
    at: readonly Polynomial[],
  ): Record<'own' | 'spare' | 'local', Place> {
    const { memory, type, origin, strides, stored = [] } = field;
    const own = strides.reduce((sum, each, axis) => sum.plus(each.times(at[axis] ?? 0)), origin);
    const inSpare = at.map((each, axis) => each.minus(stored[axis]?.low ?? 0));
    const inTile = at.map((each, axis) =>
      each.minus(this.sides[axis]?.corner ?? 0).minus(extents[axis]?.low ?? 0),
    );
    const tileLengths = extents.map(({ low, high }) => poly(high - low));
    return {
      own: place(memory, own, type),
      spare: place(spare, offsetIn(lengthsOf(stored), inSpare, bytesOf(type)), type),
      local: place(local, offsetIn(tileLengths, inTile, bytesOf(type)), type),
    };
  }

  /** The group's work-items divide the places of a box among them. */
  private forPlaces(extents: Plane['extents'], make: (at: readonly Polynomial[]) => Body): Body {
    const places = this.stencil.axes.map(({ name }) => newVariable(name, 'long'));
    return this.sides.reduceRight(
      (inner, { corner }, axis) => {
        const [{ low = 0, high = 0 } = {}, counter = corner] = [extents[axis], places[axis]];
        const span = { from: poly(corner).plus(low), to: poly(corner).plus(high) };
        return this.shared({ ...forEach(counter, 0, 0, inner) }, span, axis);
      },
      make(places.map(poly)),
    );
  }

  private readonly shared: Clip = ({ counter, body }, { from, to }, axis) => {
    const { item = counter, items = 1 } = this.sides[axis] ?? {};
    const turn = newVariable('turn', 'long');
    const own = from.plus(item).plus(poly(turn).times(items));
    const turns = to.minus(from).minus(item).ceilDiv(items);
    return [forEach(turn, 0, turns, [assign(counter, index(own, counter.type)), ...body])];
  };

  private isLoadable({ accessed, loadable }: Field, at: readonly Polynomial[], own: Place): Value {
    return and(within(accessed, at), within([loadable], [own.offset]));
  }

  private loading(plane: Plane): Body {
    const { field } = plane;
    const { stored, overwritten } = field;
    return this.forPlaces(plane.extents, (at) => {
      const { own, spare, local } = this.placesOf(plane, at);
      const fromOwn = when(this.isLoadable(field, at, own), [store(local, load(own))]);
      const fetching = stored
        ? when(and(not(this.isOutward), within(stored, at)), [store(local, load(spare))], fromOwn)
        : fromOwn;
      return overwritten ? when(not(within(overwritten, at)), fetching) : fetching;
    });
  }

  /** Nothing goes to a byte of the program's that its loops leave alone. */
  private storing(plane: Plane): Body {
    const { field } = plane;
    const { stored, surelyStored, hasOtherStores } = field;
    if (!stored) return [];
    const tile = this.sides.map(({ length }) => ({ low: 0, high: length }));
    return this.forPlaces(tile, (at) => {
      const { own, spare, local } = this.placesOf(plane, at);
      const delivery = [store(own, load(local))];
      const hasChanged = compare('!=', bitsOf(load(own)), bitsOf(load(local)));
      const ifChanged = when(and(this.isLoadable(field, at, own), hasChanged), delivery);
      const isSure = or(...surelyStored.map((box) => within(box, at)));
      const homeward = when(isSure, delivery, hasOtherStores ? ifChanged : []);
      return when(within(stored, at), when(this.isOutward, [store(spare, load(local))], homeward));
    });
  }

  private sweep(at: number, elapsed: Polynomial): Body | Illegal {
    const { axes, sweeps } = this.stencil;
    const { body = [], courses = [] } = sweeps[at] ?? {};
    const staged = (access: Access): Place | undefined => {
      for (const plane of this.planes) {
        const use = plane.field.uses.find(
          ({ sweep, site }) =>
            sweep === at &&
            site.access.memory === access.memory &&
            site.access.offset.equals(access.offset),
        );
        if (use) return this.placesOf(plane, use.along).local;
      }
      return undefined;
    };
    const missed = accessesOf(body).find(
      (each) => this.planes.some(({ field }) => field.memory === each.memory) && !staged(each),
    );
    if (missed) return { illegal: `a subscript of \`${missed.memory.name}\` is clamped or chosen` };
    const box = axes.map((axis, number) => {
      const { ahead, behind } = skewAt(axis, courses[number] ?? axis, elapsed);
      const { corner = machine.pass, start = 0, end = 0 } = this.sides[number] ?? {};
      return { from: behind.plus(corner).plus(start), to: poly(corner).plus(end).minus(ahead) };
    });
    const isOnce = this.sides.flatMap(({ item }, axis) =>
      courses[axis]?.counter ? [] : holds(item, '==', 0),
    );
    const inTile = { courses, body: mapPlaces(body, (access) => staged(access) ?? access) };
    return when(and(...isOnce), sweepWithin(inTile, box, this.shared));
  }
}

function bitsOf(operand: Value): Value {
  if (!isFloating(operand.type)) return operand;
  return { kind: 'reinterpret', type: operand.type === 'float' ? 'int' : 'long', operand };
}
