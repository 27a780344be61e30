// The copy of a sparse matrix that all formats share. Rows go in slices of 32, one for each lane of a
// warp. A slice is a number of steps, and a step holds so many cells of each copied array. A format
// decides how many steps a slice needs, and which entry lies in which cell.
//
// A copy holds the first entries of each row, in their order, and the rest are read where they are.
// Padding is never read. So any matrix gives the original's answer in any format, and a format is
// free to leave out what does not suit it.

import { WARP_SIZE } from '../../cost/warp.js';
import { assign, forEach, holds, index, load, place, store, when } from '../../ir/build.js';
import type { DeviceMemory } from '../../ir/memory.js';
import { machine, type Kernel } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import type { Load, Place, Value } from '../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar, type Variable } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';
import type { SparseRow } from './rows.js';

export const SLICE_ROWS = WARP_SIZE;

/** The padded formats give a slice at most this many cells for each of its entries. */
export const PADDING_FACTOR = 2;

export const long = (name: string): Variable => newVariable(name, 'long');

/** A packed entry of a row. */
export interface Entry {
  /** How many entries of its row precede it. */
  readonly rank: Polynomial;
  readonly cell: Polynomial;
  /** Its column, if the format does not copy those. */
  readonly column?: Value;
}

/** A row's work, in pieces. */
export interface RowWork {
  readonly before: Body;
  /** The original loop's body, for an entry in the copy. */
  readonly atEntry: (entry: Entry) => Body;
  /** It begins with the entries after the first `packed`. */
  readonly after: Body;
}

export interface Format {
  readonly slices: Slices;
  /** For `explain`. */
  readonly description: string;
  /** Sets `slices.steps` to what `slices.slice` needs. */
  readonly measure: Body;
  /** Kernels that fill the format's own tables, once slices have their places. */
  readonly tabulate: readonly Kernel[];
  /** Visits the entries of a located row that lie in its own lane, and sets `slices.packed`. */
  walk(visit: (entry: Entry) => Body): Body;
  /** For a format that packs further entries outside their rows' lanes. */
  readonly overflow?: {
    /** Visits those of a located row, after `walk`. */
    walk(visit: (entry: Entry) => Body): Body;
    /** The kernel that does the loop's work. */
    kernel(work: RowWork): Kernel;
  };
}

/** An array in a temporary buffer. */
export function table(name: string, type: Scalar, length: Polynomial): (at: Operand) => Place {
  const memory: DeviceMemory = { kind: 'temporary', name, bytes: length.times(bytesOf(type)) };
  return (at) => place(memory, poly(at).times(bytesOf(type)), type);
}

/** An array of each work-item's own. */
export function ownArray(name: string, type: Scalar, length: number): (at: Operand) => Place {
  const memory: DeviceMemory = { kind: 'private', name, bytes: poly(length * bytesOf(type)) };
  return (at) => place(memory, poly(at).times(bytesOf(type)), type);
}

interface StepShape {
  /** Of each copied array. */
  readonly cells: number;
  /** What the format's own tables take for each step. */
  readonly tableBytes: number;
}

/** The repacked matrix of one launch. */
export class Slices {
  /** Of the row in hand: its slice and lane, the slice's first step and their number. */
  readonly slice = long('slice');
  readonly lane = long('lane');
  readonly first = long('slice_start');
  readonly steps = long('steps');
  /** How many of its entries are in the copy. */
  readonly packed = long('packed');

  readonly count: Polynomial;
  /** The steps that there is room for, over all slices. */
  readonly capacity: Polynomial;
  readonly start: (slice: Operand) => Place;
  readonly copies: readonly { stream: Load; at: (cell: Operand) => Place }[];

  constructor(
    readonly root: For,
    readonly row: SparseRow,
    copied: readonly Load[],
    { cells, tableBytes }: StepShape = { cells: SLICE_ROWS, tableBytes: 0 },
  ) {
    const stepBytes = copied.reduce((sum, { type }) => sum + cells * bytesOf(type), tableBytes);
    this.count = tripsOf(root).ceilDiv(SLICE_ROWS);
    this.capacity = poly(machine.repackBytes).div(stepBytes);
    this.start = table('slice_starts', 'long', this.count.plus(1));
    this.copies = copied.map((stream) => ({
      stream,
      at: table(`${stream.memory.name}_packed`, stream.type, this.capacity.times(cells)),
    }));
  }

  /** The row's place in the launch. */
  get position(): Polynomial {
    return poly(this.root.counter).minus(this.root.from);
  }

  /** Of the row in hand, once its bounds are known. */
  get length(): Polynomial {
    return tripsOf(this.row.entries).max(0);
  }

  /** Sets `first` and `steps` for `slice`. */
  locateSlice(): Body {
    const next = long('slice_end');
    return [
      assign(this.first, load(this.start(this.slice))),
      assign(next, load(this.start(poly(this.slice).plus(1)))),
      assign(this.steps, index(poly(next).minus(this.first))),
    ];
  }

  locateRow(): Body {
    return [
      assign(this.slice, index(this.position.div(SLICE_ROWS))),
      assign(this.lane, index(this.position.mod(SLICE_ROWS))),
      ...this.locateSlice(),
    ];
  }

  /** A loop over the rows between two positions, as far as the launch has them. */
  overRows(from: Polynomial, to: Polynomial, body: Body): For {
    const { root } = this;
    return forEach(root.counter, root.from.plus(from), root.from.plus(to).min(root.to), body);
  }

  /** The same for the rows of `slice`, with the bounds of each. */
  overSlice(body: Body): For {
    const from = poly(this.slice).times(SLICE_ROWS);
    return this.overRows(from, from.plus(SLICE_ROWS), [...this.row.bounds, ...body]);
  }

  /** Turns each slice's steps into its start. One that does not fit gets none. */
  placingKernel(): Kernel {
    const { slice, steps } = this;
    const used = long('used');
    const end = poly(used).plus(steps);
    const body = [
      assign(used, index(0)),
      forEach(slice, 0, this.count, [
        assign(steps, load(this.start(slice))),
        store(this.start(slice), index(used)),
        ...when(holds(end, '<=', this.capacity), [assign(used, index(end))]),
      ]),
      store(this.start(this.count), index(used)),
    ];
    return { name: 'place', body, groups: [poly(1)], groupSize: [1] };
  }
}
