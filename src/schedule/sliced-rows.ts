// Repacks a sparse matrix as sliced ELL, so that neighbouring rows keep their k-th entries side by
// side and a work-item for each row reads memory in order:
//
//   for (k = start[i]; k < start[i + 1]; k++)      for (e = 0; e < min(length, width[slice]); e++)
//     sum += a[k] * x[col[k]];          becomes      sum += a'[(at[slice] + e) * 32 + i % 32] * ...;
//                                                  the rest of the row as before
//
// Three kernels make the copy, and the runtime runs them again only when what they read has changed.
// A slice is at most twice as wide as its mean row, so that one long row cannot waste the buffer.
// The copy pays only if the matrix is reused, which is for the tuner to find out.

import { Scope } from '../analysis/scope.js';
import { certainLoads, samePlace } from '../analysis/speculation.js';
import { WARP_SIZE } from '../cost/warp.js';
import { assign, forEach, index, load, place, store } from '../ir/build.js';
import type { ParallelLoop } from '../ir/loop.js';
import type { DeviceMemory } from '../ir/memory.js';
import { machine, type Kernel, type Strategy, type Variant } from '../ir/plan.js';
import type { Body, For } from '../ir/statement.js';
import { rewriteValues, someStatement, valuesOf } from '../ir/traverse.js';
import { exitsOf, memoriesWritten, substitute, variablesWritten } from '../ir/uses.js';
import type { Load, Place } from '../ir/value.js';
import { poly, type Operand, type Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../symbolic/variable.js';
import { repeatableIn } from '../analysis/definitions.js';
import { promoteRegisters } from './loops/promote.js';
import { tripsOf } from './kernels/mapping.js';
import { spread } from './kernels/plain.js';

/** A loop over the entries of a row, directly in the body of the parallel loop. */
interface SparseRow {
  readonly entries: For;
  /** Assignments that give its bounds, whatever else the iteration does. */
  readonly bounds: Body;
  /** What every entry is sure to read at its own position. */
  readonly streams: readonly Load[];
}

const SLICE_ROWS = WARP_SIZE;
const PADDING_FACTOR = 2;

/** The strategy, with the knob `slicedEll` for loops over sparse rows. */
export function withSlicedRows(strategy: Strategy): Strategy {
  return {
    device: strategy.device,
    knobs: (loop) => [
      ...strategy.knobs(loop),
      ...(sparseRowOf(loop.root) ? [{ name: 'slicedEll', values: [false, true] }] : []),
    ],
    plan(loop, { slicedEll, ...settings }, neighbours) {
      if (!slicedEll) return strategy.plan(loop, settings, neighbours);
      const row = sparseRowOf(loop.root);
      return row ? [slicedVariant(loop, row)] : { illegal: 'the loop has no sparse rows' };
    },
  };
}

function sparseRowOf(root: For): SparseRow | undefined {
  const { body } = root;
  if (someStatement(body, ({ kind }) => kind === 'trap')) return undefined;
  const entries = body.find(
    (each): each is For => each.kind === 'for' && streamsOf(each, body).length > 0,
  );
  if (!entries) return undefined;
  const before = body.slice(0, body.indexOf(entries));
  const bounds = repeatableIn(body).filter((each) => before.includes(each));
  const [assigned, settled] = [variablesWritten(body), variablesWritten(bounds)];
  const varying = [...entries.from.variables, ...entries.to.variables].filter((each) =>
    assigned.has(each),
  );
  const isSparse = varying.length > 0 && varying.every((each) => settled.has(each));
  return isSparse && exitsOf([...before, ...entries.body]).size === 0
    ? { entries, bounds, streams: streamsOf(entries, body) }
    : undefined;
}

function streamsOf({ counter, body }: For, row: Body): Load[] {
  const [written, assigned] = [memoriesWritten(row), variablesWritten(row)];
  return body
    .flatMap(valuesOf)
    .flatMap(certainLoads)
    .filter(({ memory }) => memory.kind === 'host' && !written.has(memory))
    .filter(({ offset }) => offset.mentions(counter))
    .filter(({ offset }) => [...offset.variables].every((v) => v === counter || !assigned.has(v)))
    .filter((each, at, all) => all.findIndex((other) => samePlace(each, other)) === at);
}

const long = (name: string): Variable => newVariable(name, 'long');

/** The repacked matrix of one launch. */
class Slices {
  readonly count: Polynomial;
  /** How many entries of each row, summed over the slices, the copies have room for. */
  readonly capacity: Polynomial;
  private readonly starts: DeviceMemory;
  private readonly copies: readonly { stream: Load; memory: DeviceMemory }[];

  constructor(root: For, streams: readonly Load[]) {
    const entryBytes = streams.reduce((sum, { type }) => sum + bytesOf(type), 0);
    this.count = tripsOf(root).ceilDiv(SLICE_ROWS);
    this.capacity = poly(machine.repackBytes).div(entryBytes * SLICE_ROWS);
    this.starts = { kind: 'temporary', name: 'slice_starts', bytes: this.count.plus(1).times(8) };
    this.copies = streams.map((stream) => {
      const bytes = this.capacity.times(SLICE_ROWS * bytesOf(stream.type));
      return { stream, memory: { kind: 'temporary', name: `${stream.memory.name}_sliced`, bytes } };
    });
  }

  start(slice: Operand): Place {
    return place(this.starts, poly(slice).times(8), 'long');
  }

  /** Each stream, with its place in the copy. */
  cells(cell: Polynomial): { stream: Load; copy: Place }[] {
    return this.copies.map(({ stream, memory }) => ({
      stream,
      copy: place(memory, cell.times(bytesOf(stream.type)), stream.type),
    }));
  }
}

function slicedVariant(loop: ParallelLoop, row: SparseRow): Variant {
  const { root, scope } = Scope.ofLaunch(loop);
  const { entries, bounds, streams } = row;
  const slices = new Slices(root, streams);
  const [slice, lane, entry] = [long('slice'), long('lane'), long('entry')];
  const [first, next, packed] = [long('slice_start'), long('slice_end'), long('packed')];
  const position = poly(root.counter).minus(root.from);
  const locating = [
    assign(slice, index(position.div(SLICE_ROWS))),
    assign(lane, index(position.mod(SLICE_ROWS))),
    assign(first, load(slices.start(slice))),
    assign(next, load(slices.start(poly(slice).plus(1)))),
    assign(packed, index(tripsOf(entries).min(poly(next).minus(first)).max(0))),
  ];
  const cells = slices.cells(poly(first).plus(entry).times(SLICE_ROWS).plus(lane));
  const overPacked = (body: Body): For =>
    forEach(
      entry,
      0,
      packed,
      substitute(body, (each) => (each === entries.counter ? entries.from.plus(entry) : undefined)),
    );

  const copying = overPacked(cells.map(({ stream, copy }) => store(copy, stream)));
  const fill = spread('fill', { ...root, body: [...bounds, ...locating, copying] });
  const fromCopies = rewriteValues(entries.body, (node) => {
    const cell = cells.find(({ stream }) => node.kind === 'load' && samePlace(node, stream));
    return cell ? load(cell.copy) : node;
  });
  const rest = { ...entries, from: entries.from.plus(packed) };
  const work = root.body.flatMap((each) =>
    each === entries ? [...locating, overPacked(fromCopies), rest] : each,
  );
  const run = spread('run', { ...root, body: promoteRegisters(work, scope.inside(root)) });
  const repacking = [measuringKernel(root, row, slices), placingKernel(slices), fill];
  const arrays = [...new Set(streams.map(({ memory }) => memory.name))].join(', ');
  return {
    name: 'gpu_sliced',
    device: 'gpu',
    steps: [{ rewrite: 'repack', detail: `${arrays} as sliced ELL, ${SLICE_ROWS} rows a slice` }],
    conditions: scope.conditions,
    distinct: true,
    layouts: [],
    kernels: [...repacking.map((kernel) => ({ ...kernel, repacks: true })), run],
  };
}

/** Leaves each slice's width where its start will be. */
function measuringKernel(root: For, { entries, bounds }: SparseRow, slices: Slices): Kernel {
  const [slice, longest, total] = [long('slice'), long('longest'), long('total')];
  const from = root.from.plus(poly(slice).times(SLICE_ROWS));
  const length = tripsOf(entries).max(0);
  const widest = poly(total).times(PADDING_FACTOR).ceilDiv(SLICE_ROWS);
  const body = [
    assign(longest, index(0)),
    assign(total, index(0)),
    forEach(root.counter, from, from.plus(SLICE_ROWS).min(root.to), [
      ...bounds,
      assign(longest, index(length.max(longest))),
      assign(total, index(length.plus(total))),
    ]),
    store(slices.start(slice), index(widest.min(longest))),
  ];
  return spread('measure', forEach(slice, 0, slices.count, body));
}

/** Turns widths into starts. Slices past the end of the buffer get no width. */
function placingKernel(slices: Slices): Kernel {
  const [slice, width, used] = [long('slice'), long('width'), long('used')];
  const body = [
    assign(used, index(0)),
    forEach(slice, 0, slices.count, [
      assign(width, load(slices.start(slice))),
      store(slices.start(slice), index(used)),
      assign(used, index(poly(used).plus(width).min(slices.capacity))),
    ]),
    store(slices.start(slices.count), index(used)),
  ];
  return { name: 'place', body, groups: [poly(1)], groupSize: [1] };
}
