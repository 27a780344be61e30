// The diagonal and the blocked format, which copy no columns. Both cut a slice into bands of rows,
// and cover each band's entries with tiles of one shape, from left to right:
//
//   diagonal, a band of 32 rows    x . . .        blocked, bands of 2 rows    x x . .
//                                  . x . .                                    x x . .
//                                  . . x .
//
// A tile is one word: its first column, and a bit for each of its cells that holds an entry. A step
// holds the next tile of each band. A tile starts at the leftmost of the rows' next entries, and takes
// from each row the entries that come next and fall on its cells. So rows need not be sorted.

import {
  and,
  assign,
  binary,
  compare,
  constant,
  convert,
  forEach,
  holds,
  index,
  load,
  read,
  select,
  store,
  when,
} from '../../ir/build.js';
import type { Kernel } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { substituteInValue } from '../../ir/uses.js';
import type { Load, Place, Value } from '../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import { spread } from '../kernels/plain.js';
import type { SparseRow } from './rows.js';
import {
  long,
  ownArray,
  PADDING_FACTOR,
  SLICE_ROWS,
  Slices,
  table,
  type Entry,
  type Format,
} from './slices.js';

/** It has at most 32 cells. */
export interface TileShape {
  readonly description: string;
  readonly rows: number;
  readonly columns: number;
  /** How much further right each of its rows starts than the one above. */
  readonly skew: 0 | 1;
}

export const DIAGONALS: TileShape = {
  description: 'diagonals',
  rows: SLICE_ROWS,
  columns: 1,
  skew: 1,
};

export function blocksOf(side: number): TileShape {
  return { description: `${side} by ${side} blocks`, rows: side, columns: side, skew: 0 };
}

/** A tile's first column is an `int`. A row's packed part ends at a column beyond these. */
const COLUMN_LIMIT = 2 ** 31 - 4 * SLICE_ROWS;
/** In place of a row's next column, when it has none to pack. */
const EXHAUSTED = 2 ** 31 - 1;

export class Patterns implements Format {
  readonly slices: Slices;
  readonly description: string;
  /** The most bands that a slice meets. One may lie in two slices, and then each has its own tiles. */
  private readonly bands: number;
  private readonly tiles: (at: Operand) => Place;

  constructor(
    root: For,
    row: SparseRow,
    private readonly column: Load,
    private readonly shape: TileShape,
  ) {
    const { rows, columns } = shape;
    this.bands = Math.ceil((SLICE_ROWS % rows === 0 ? SLICE_ROWS : SLICE_ROWS + rows - 1) / rows);
    const copied = row.streams.filter((each) => each !== column);
    const step = { cells: columns * SLICE_ROWS, tableBytes: 8 * this.bands };
    this.slices = new Slices(root, row, copied, step);
    this.tiles = table('tiles', 'ulong', this.slices.capacity.times(this.bands));
    this.description = shape.description;
  }

  /** A slice is left out unless half its entries fit in the cells that it may have. */
  get measure(): Body {
    const { slices } = this;
    const [total, covered, limit] = [long('total'), long('covered'), long('limit')];
    const cells = SLICE_ROWS * this.shape.columns;
    const [band, step] = [long('band'), long('step')];
    return [
      assign(total, index(0)),
      slices.overSlice([assign(total, index(slices.length.plus(total)))]),
      assign(limit, index(poly(total).times(PADDING_FACTOR).ceilDiv(cells))),
      assign(covered, index(0)),
      assign(slices.steps, index(0)),
      forEach(
        band,
        0,
        this.bands,
        this.covering(poly(band), step, limit, {
          atEntry: [assign(covered, index(poly(covered).plus(1)))],
          atTile: (isEmpty) =>
            when(isEmpty, [], [assign(slices.steps, index(poly(step).plus(1).max(slices.steps)))]),
        }),
      ),
      ...when(holds(poly(covered).times(2), '<', total), [assign(slices.steps, index(0))]),
    ];
  }

  get tabulate(): Kernel[] {
    const { slices, bands } = this;
    const [item, band, step] = [long('band_of_all'), long('band'), long('step')];
    const body = [
      assign(slices.slice, index(poly(item).div(bands))),
      assign(band, index(poly(item).mod(bands))),
      ...slices.locateSlice(),
      ...this.covering(poly(band), step, slices.steps, {
        atEntry: [],
        atTile: (_, word) => [store(this.tile(step, band), word)],
      }),
    ];
    return [spread('tile', forEach(item, 0, slices.count.times(bands), body))];
  }

  walk(visit: (entry: Entry) => Body): Body {
    const { slices } = this;
    const { rows, columns, skew } = this.shape;
    const [step, across, band, down] = [long('step'), long('across'), long('band'), long('down')];
    const [word, bits] = [newVariable('tile', 'ulong'), newVariable('present', 'uint')];
    const left = newVariable('left', 'int');
    const cell = poly(slices.first)
      .plus(step)
      .times(columns)
      .plus(across)
      .times(SLICE_ROWS)
      .plus(slices.lane);
    const column = convert(this.column.type, index(poly(down).times(skew).plus(left).plus(across)));
    const bit = binary('>>', read(bits), index(poly(down).times(columns).plus(across), 'uint'));
    const atCell = when(convert('bool', binary('&', bit, constant('uint', 1))), [
      ...visit({ rank: poly(slices.packed), cell, column }),
      assign(slices.packed, index(poly(slices.packed).plus(1))),
    ]);
    return [
      assign(band, index(slices.position.div(rows).minus(this.firstBand))),
      assign(down, index(slices.position.mod(rows))),
      assign(slices.packed, index(0)),
      forEach(step, 0, slices.steps, [
        assign(word, load(this.tile(step, band))),
        assign(left, convert('int', read(word))),
        assign(bits, convert('uint', binary('>>', read(word), constant('ulong', 32)))),
        { ...forEach(across, 0, columns, atCell), unrolled: true },
      ]),
    ];
  }

  /** Counted over the whole launch. */
  private get firstBand(): Polynomial {
    return poly(this.slices.slice).times(SLICE_ROWS).div(this.shape.rows);
  }

  private tile(step: Operand, band: Operand): Place {
    return this.tiles(poly(this.slices.first).plus(step).times(this.bands).plus(band));
  }

  /** Lays `count` tiles over one band of `slices.slice`. */
  private covering(
    band: Polynomial,
    step: Variable,
    count: Operand,
    { atEntry, atTile }: { atEntry: Body; atTile: (isEmpty: Value, word: Value) => Body },
  ): Body {
    const { slices } = this;
    const { rows, columns, skew } = this.shape;
    const { entries, bounds } = slices.row;
    // For each row: how many entries are covered, and the next one's column less the row's skew.
    const [ranks, heads] = [ownArray('ranks', 'long', rows), ownArray('heads', 'int', rows)];
    const [top, down, across] = [long('top'), long('down'), long('across')];
    const [rank, column] = [long('rank'), long('column')];
    const [left, head] = [newVariable('left', 'int'), newVariable('head', 'int')];
    const bits = newVariable('present', 'ulong');

    const sliceTop = poly(slices.slice).times(SLICE_ROWS);
    const overBand = (body: Body): For =>
      slices.overRows(sliceTop.max(top), sliceTop.plus(SLICE_ROWS).min(poly(top).plus(rows)), [
        assign(down, index(slices.position.minus(top))),
        ...body,
      ]);
    const next = substituteInValue(this.column, (each) =>
      each === entries.counter ? entries.from.plus(rank) : undefined,
    );
    const isSmall = and(holds(column, '>', -COLUMN_LIMIT), holds(column, '<', COLUMN_LIMIT));
    const exhausted = constant('int', EXHAUSTED);
    const lookAhead = [
      ...bounds,
      assign(head, exhausted),
      ...when(holds(rank, '<', slices.length), [
        assign(column, convert('long', next)),
        assign(
          head,
          select(isSmall, index(poly(column).minus(poly(down).times(skew)), 'int'), exhausted),
        ),
      ]),
      store(heads(down), read(head)),
      store(ranks(down), read(rank)),
    ];
    const bit = binary(
      '<<',
      constant('ulong', 1),
      index(poly(down).times(columns).plus(across).plus(32), 'ulong'),
    );
    const isEmpty = compare('==', read(left), exhausted);
    const taking = when(holds(head, '==', poly(left).plus(across)), [
      ...atEntry,
      assign(bits, binary('|', read(bits), bit)),
      assign(rank, binary('+', load(ranks(down)), index(1))),
      ...lookAhead,
    ]);
    return [
      assign(top, index(this.firstBand.plus(band).times(rows))),
      overBand([assign(rank, index(0)), ...lookAhead]),
      forEach(step, 0, count, [
        assign(left, exhausted),
        assign(bits, constant('ulong', 0)),
        overBand([
          assign(head, load(heads(down))),
          assign(left, index(poly(left).min(head), 'int')),
        ]),
        ...when(
          isEmpty,
          [],
          [overBand([assign(head, load(heads(down))), forEach(across, 0, columns, taking)])],
        ),
        ...atTile(isEmpty, binary('|', read(bits), convert('ulong', convert('uint', read(left))))),
      ]),
    ];
  }
}
