// The hybrid format, for rows of very different lengths. A slice is ELL as far as a third of its rows
// reach. The tails of the longer rows follow end to end, and the whole slice fetches them together:
//
//   for each 32 cells of the tails
//     staged[lane] = cell, and what it subscripts;  barrier;
//     for (those of the 32 that are this row's) sum += staged[...] * staged[...];  barrier;

import {
  assign,
  forEach,
  holds,
  index,
  load,
  read,
  store,
  when,
  workItem,
} from '../../ir/build.js';
import type { Kernel } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { memoriesWritten, variablesWritten } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly, type Operand } from '../../symbolic/polynomial.js';
import { BARRIER } from '../kernels/barriers.js';
import { tripsOf } from '../kernels/mapping.js';
import { withReducingGroups } from '../kernels/plain.js';
import type { SparseRow } from './rows.js';
import { walkLane } from './sliced-ell.js';
import {
  long,
  ownArray,
  SLICE_ROWS,
  Slices,
  table,
  type Entry,
  type Format,
  type RowWork,
} from './slices.js';
import { staged } from './staging.js';

/** Bell and Garland's rule: a step of ELL pays while it is a third full. */
const FEWEST_ROWS = Math.ceil(SLICE_ROWS / 3);

export class Hybrid implements Format {
  readonly slices: Slices;
  readonly description = 'ELL with the tails of long rows end to end';
  readonly tabulate = [];
  readonly overflow = {
    walk: (visit: (entry: Entry) => Body): Body => this.walkTail(visit),
    kernel: (work: RowWork): Kernel => this.kernel(work),
  };

  /** For each slice, the steps of its ELL part and the cells of its tails. */
  private readonly widths: (slice: Operand) => Place;
  private readonly tailCells: (slice: Operand) => Place;
  /** For each row, where its tail starts among those of its slice. */
  private readonly tailStarts: (position: Operand) => Place;
  private readonly width = long('width');
  private readonly tailStart = long('tail_start');
  private readonly tailEnd = long('tail_end');

  constructor(root: For, row: SparseRow) {
    this.slices = new Slices(root, row, row.streams);
    this.widths = table('widths', 'long', this.slices.count);
    this.tailCells = table('tail_cells', 'long', this.slices.count);
    this.tailStarts = table('tail_starts', 'long', tripsOf(root));
  }

  get measure(): Body {
    const { slices, width } = this;
    const lengths = ownArray('lengths', 'long', SLICE_ROWS);
    const [one, other, rows] = [long('one'), long('other'), long('rows')];
    const [length, rival, reaching, cells] = [
      long('length'),
      long('rival'),
      long('reaching'),
      long('cells'),
    ];
    const top = poly(slices.slice).times(SLICE_ROWS);
    return [
      assign(rows, index(tripsOf(slices.root).minus(top).min(SLICE_ROWS))),
      slices.overSlice([store(lengths(slices.position.minus(top)), index(slices.length))]),
      assign(width, index(0)),
      forEach(one, 0, rows, [
        assign(length, load(lengths(one))),
        assign(reaching, index(0)),
        forEach(other, 0, rows, [
          assign(rival, load(lengths(other))),
          ...when(holds(rival, '>=', length), [assign(reaching, index(poly(reaching).plus(1)))]),
        ]),
        ...when(holds(reaching, '>=', FEWEST_ROWS), [
          assign(width, index(poly(width).max(length))),
        ]),
      ]),
      assign(cells, index(0)),
      forEach(one, 0, rows, [
        assign(length, load(lengths(one))),
        store(this.tailStarts(top.plus(one)), read(cells)),
        assign(cells, index(poly(length).minus(width).max(0).plus(cells))),
      ]),
      store(this.widths(slices.slice), read(width)),
      store(this.tailCells(slices.slice), read(cells)),
      assign(slices.steps, index(poly(cells).ceilDiv(SLICE_ROWS).plus(width))),
    ];
  }

  walk(visit: (entry: Entry) => Body): Body {
    return [...this.locateTails(), ...walkLane(this.slices, this.width, visit)];
  }

  /** A slice that found no room has no steps, and so neither part. */
  private locateTails(): Body {
    const { slices, width } = this;
    return [
      assign(width, load(this.widths(slices.slice))),
      assign(width, index(poly(width).min(slices.steps))),
    ];
  }

  /** If the row has a tail in the copy, finds it and counts it as packed. */
  private withTail(body: Body): Body {
    const { slices, tailStart, tailEnd, width } = this;
    return when(holds(slices.length.min(slices.steps), '>', width), [
      assign(tailStart, load(this.tailStarts(slices.position))),
      assign(tailEnd, index(slices.length.minus(width).plus(tailStart))),
      assign(slices.packed, index(slices.length)),
      ...body,
    ]);
  }

  /** The entry of the row that lies so far into the tails of its slice. */
  private tailEntry(at: Operand): Entry {
    const { slices, tailStart, width } = this;
    const cell = poly(slices.first).plus(width).times(SLICE_ROWS).plus(at);
    return { rank: poly(at).minus(tailStart).plus(width), cell };
  }

  private walkTail(visit: (entry: Entry) => Body): Body {
    const at = long('tail_cell');
    return this.withTail([forEach(at, this.tailStart, this.tailEnd, visit(this.tailEntry(at)))]);
  }

  /** A group for each slice. Its work-items past the last row only help to fetch. */
  private kernel({ before, atEntry, after }: RowWork): Kernel {
    const { slices, tailStart, tailEnd } = this;
    const { root, slice, lane } = slices;
    const [cells, turn, at] = [long('cells'), long('turn'), long('tail_cell')];
    const position = poly(slice).times(SLICE_ROWS).plus(lane);
    const hasRow = holds(position, '<', tripsOf(root));
    const low = poly(turn).times(SLICE_ROWS);
    const work = atEntry(this.tailEntry(at));
    const { fetching, rest } = staged(work, {
      counter: at,
      low,
      lane,
      ofRow: new Set([tailStart, ...variablesWritten([root, ...before, ...work])]),
      written: memoriesWritten([root]),
    });
    const body = [
      assign(slice, workItem('group_id')),
      assign(lane, workItem('local_id')),
      ...slices.locateSlice(),
      ...this.locateTails(),
      assign(cells, load(this.tailCells(slice))),
      assign(tailStart, index(0)),
      assign(tailEnd, index(0)),
      ...when(hasRow, [
        assign(root.counter, index(root.from.plus(position), root.counter.type)),
        ...before,
        ...walkLane(slices, this.width, atEntry),
        ...this.withTail([]),
      ]),
      forEach(turn, 0, poly(slices.steps).minus(this.width), [
        ...when(holds(low.plus(lane), '<', cells), fetching),
        BARRIER,
        forEach(at, low.max(tailStart), low.plus(SLICE_ROWS).min(tailEnd), rest),
        BARRIER,
      ]),
      ...when(hasRow, after),
    ];
    const kernel = { name: 'run', body, groups: [slices.count], groupSize: [SLICE_ROWS] };
    return withReducingGroups(kernel);
  }
}
