// Sliced ELL: step e of a slice holds the e-th entry of each of its rows.

import { assign, forEach, index } from '../../ir/build.js';
import type { Body, For } from '../../ir/statement.js';
import { poly, type Operand } from '../../symbolic/polynomial.js';
import type { SparseRow } from './rows.js';
import { long, PADDING_FACTOR, SLICE_ROWS, Slices, type Entry, type Format } from './slices.js';

export function slicedEll(root: For, row: SparseRow): Format {
  const slices = new Slices(root, row, row.streams);
  const [longest, total] = [long('longest'), long('total')];
  const widest = poly(total).times(PADDING_FACTOR).ceilDiv(SLICE_ROWS);
  return {
    slices,
    description: 'sliced ELL',
    measure: [
      assign(longest, index(0)),
      assign(total, index(0)),
      slices.overSlice([
        assign(longest, index(slices.length.max(longest))),
        assign(total, index(slices.length.plus(total))),
      ]),
      assign(slices.steps, index(widest.min(longest))),
    ],
    tabulate: [],
    walk: (visit) => walkLane(slices, slices.steps, visit),
  };
}

/** Visits a row's entries in the first `width` steps of its slice. */
export function walkLane(slices: Slices, width: Operand, visit: (entry: Entry) => Body): Body {
  const rank = long('entry');
  const cell = poly(slices.first).plus(rank).times(SLICE_ROWS).plus(slices.lane);
  return [
    assign(slices.packed, index(slices.length.min(width))),
    forEach(rank, 0, slices.packed, visit({ rank: poly(rank), cell })),
  ];
}
