// Cache tiling, packing and register blocking of a contraction. A task is one block of points:
//
//   for (row, column)  before, leaving the running values in `state`
//   for (each block of depth)
//     for (row, depth)  pack the row factors;   for (depth, column)  pack the column factors
//     for (each register tile)  load it from `state`;  for (depth) update;  store it
//   for (row, column)  after
//
// Every point makes its updates in their order. Only the register tile sees padding, and it touches
// nothing but the packs and the state, so it needs no remainder loops at any size.

import { exposedVariables } from '../../../analysis/liveness.js';
import {
  and,
  assign,
  constant,
  convert,
  forEach,
  holds,
  index,
  load,
  place,
  read,
  store,
  when,
} from '../../../ir/build.js';
import type { DeviceMemory } from '../../../ir/memory.js';
import { machine, type Kernel } from '../../../ir/plan.js';
import type { Body } from '../../../ir/statement.js';
import { rewriteValues } from '../../../ir/traverse.js';
import { loadsOf, substitute, variablesWritten } from '../../../ir/uses.js';
import type { Place, Value } from '../../../ir/value.js';
import { eliminate } from '../../../symbolic/constraints.js';
import { poly, type Operand, type Polynomial } from '../../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar, type Variable } from '../../../symbolic/variable.js';
import { extentOf, type Span } from '../../loops/band.js';
import type { Contraction } from './contraction.js';
import { constraintsOf, extremeIn, scan, spanOf } from './domain.js';
import type { Factor } from './factors.js';
import { jam } from '../vectors/jam.js';
import { lanes, mostLanes, WIDEST_VECTOR, type LaneBytes } from '../vectors/lanes.js';
import { distributeTasks, Definitions } from '../vectors/work-distribution.js';
import { transposedCopy } from '../vectors/transposition.js';
import { vectorise } from '../vectors/vectorise.js';

export interface TileSizes {
  readonly blockRows: number;
  /** In bytes of one lane's elements, so that floats get twice the columns. */
  readonly blockRowBytes: number;
  readonly blockDepth: number;
  /** The most rows in a register tile. It gets fewer where the registers would not do. */
  readonly tileRows: number;
  readonly laneBytes: LaneBytes;
}

/** Devices with the widest vectors have 32 registers, and a tile is 4 wide. Others have half that. */
const REGISTERS = 32;
const MOST_VECTORS = 4;
const VECTORS = poly(machine.vectorBytes).min(WIDEST_VECTOR).div(16).max(2);
const vectors = newVariable('vectors', 'long');

/** Keeps the rows of a block from competing for the same cache sets. */
const PADDING_BYTES = 64;

/** A two-dimensional private array, with a place for every pair of values of two counters. */
interface Block {
  readonly memory: DeviceMemory;
  readonly at: Place;
  readonly rowBytes: number;
}

export function tiled(
  name: string,
  contraction: Contraction,
  sizes: TileSizes,
): { kernel: Kernel; detail: string } {
  const tiling = new Tiling(contraction, sizes);
  const { rows, blockRows, blockColumns } = tiling;
  const { row, column } = contraction;
  return {
    kernel: tiling.kernel(name),
    detail:
      `${row.counter.name}, ${column.counter.name} in blocks of ${blockRows} x ${blockColumns} x ` +
      `${sizes.blockDepth}, and register tiles of ${rows} rows`,
  };
}

class Tiling {
  /** Of a register tile. */
  readonly rows: number;
  readonly blockRows: number;
  readonly blockColumns: number;
  private readonly widestTile: number;
  /** The part of each loop that the current block covers. */
  private readonly block: Readonly<
    Record<'row' | 'column' | 'depth', Span & { start: Variable; end: Variable }>
  >;
  private readonly state = new Map<Variable, Block>();
  private readonly packs = new Map<Factor, Block>();

  constructor(
    private readonly contraction: Contraction,
    private readonly sizes: TileSizes,
  ) {
    const { before, update, after, factors } = contraction;
    const cut = (which: 'row' | 'column' | 'depth'): (typeof this.block)['row'] => {
      const { counter } = contraction[which];
      const [start, end] = [
        newVariable(`${counter.name}_start`, 'long'),
        newVariable(`${counter.name}_end`, 'long'),
      ];
      return { counter, from: poly(start), to: poly(end), start, end };
    };
    this.block = { row: cut('row'), column: cut('column'), depth: cut('depth') };
    const { row, column, depth } = this.block;

    const written = variablesWritten([...before, ...update]);
    const carried = [...new Set([...exposedVariables(update), ...exposedVariables(after)])].filter(
      (each) => written.has(each),
    );
    const perRow = MOST_VECTORS * Math.max(1, carried.filter((each) => this.isInTile(each)).length);
    const forFactors = factors.reduce(
      (sum, { side }) => sum + (side === 'row' ? 1 : MOST_VECTORS),
      0,
    );
    this.rows = Math.max(
      1,
      Math.min(sizes.tileRows, Math.floor((REGISTERS - forFactors) / perRow)),
    );
    this.widestTile = MOST_VECTORS * mostLanes(sizes.laneBytes);
    this.blockRows = Math.ceil(sizes.blockRows / this.rows) * this.rows;
    this.blockColumns = sizes.blockRowBytes / sizes.laneBytes;

    for (const variable of carried) {
      const type = variable.type === 'bool' ? 'int' : variable.type;
      this.state.set(
        variable,
        newBlock(`${variable.name}_block`, type, row, this.blockRows, column, this.blockColumns),
      );
    }
    for (const factor of factors) {
      const [name, { type }] = [`${factor.variable.name}_packed`, factor.variable];
      this.packs.set(
        factor,
        factor.side === 'row'
          ? newBlock(name, type, row, this.blockRows, depth, sizes.blockDepth)
          : newBlock(name, type, depth, sizes.blockDepth, column, this.blockColumns),
      );
    }
  }

  kernel(name: string): Kernel {
    const { contraction, block, sizes } = this;
    const { batch, row, column, depth, points } = contraction;
    const names = new Definitions();
    const evenly = (span: Span, blocks: Polynomial, multiple: number): [Polynomial, Polynomial] => {
      const step = names.name(
        `${span.counter.name}_step`,
        extentOf(span).ceilDiv(blocks).ceilDiv(multiple).times(multiple),
      );
      return [step, names.name(`${span.counter.name}_blocks`, extentOf(span).ceilDiv(step))];
    };
    const [columnStep, columnBlocks] = evenly(
      column,
      extentOf(column).ceilDiv(this.blockColumns),
      this.widestTile,
    );
    const others = names.name(
      'others',
      batch.reduce((count, axis) => count.times(extentOf(axis).max(0)), columnBlocks),
    );
    // Small problems get smaller blocks, until each unit has the same number of them.
    const share = names.name('share', poly(machine.units).times(2).ceilDiv(others.max(1)));
    const [rowStep, rowBlocks] = evenly(
      row,
      extentOf(row).ceilDiv(this.blockRows).ceilDiv(share).times(share),
      this.rows,
    );
    const [depthStep, depthBlocks] = evenly(depth, extentOf(depth).ceilDiv(sizes.blockDepth), 1);

    const [task, turn] = [
      newVariable('task', 'long'),
      newVariable(`${depth.counter.name}_block`, 'long'),
    ];
    const located = (
      which: 'row' | 'column' | 'depth',
      position: Operand,
      step: Polynomial,
    ): Body => [
      assign(block[which].start, index(step.times(position).plus(contraction[which].from))),
      assign(block[which].end, index(block[which].from.plus(step).min(contraction[which].to))),
    ];
    let rest = poly(task).div(rowBlocks.times(columnBlocks));
    const batched = batch.toReversed().map((axis) => {
      const own = rest.mod(extentOf(axis));
      rest = rest.div(extentOf(axis));
      return assign(axis.counter, index(axis.from.plus(own), axis.counter.type));
    });
    const everyPoint = (body: Body): Body => scan([block.row, block.column], points, body);
    const body = [
      ...batched,
      ...located('row', poly(task).mod(rowBlocks), rowStep),
      ...located('column', poly(task).div(rowBlocks).mod(columnBlocks), columnStep),
      ...everyPoint([
        ...contraction.before,
        ...this.saved([...variablesWritten(contraction.before)]),
      ]),
      forEach(turn, 0, depthBlocks, [
        ...located('depth', turn, depthStep),
        ...[...this.packs].flatMap(([factor, { at }]) => this.packed(factor, at)),
        ...this.tiles(),
      ]),
      ...everyPoint([
        ...this.restored([...exposedVariables(contraction.after)]),
        ...contraction.after,
      ]),
    ];
    // Stale bytes in the padding could be denormal numbers, which some processors are slow at.
    const cleared = [
      ...[...this.state.values()].map((each) => zeroed(each, rowStep)),
      ...[...this.packs].map(([{ side }, each]) =>
        zeroed(each, side === 'row' ? rowStep : depthStep),
      ),
    ];
    const tasks = {
      before: [assign(vectors, index(VECTORS)), ...names.body, ...cleared],
      after: [],
      count: others.times(rowBlocks),
      task,
      body,
    };
    return distributeTasks(name, tasks, 1, sizes.laneBytes);
  }

  private isInTile(variable: Variable): boolean {
    const { update } = this.contraction;
    return exposedVariables(update).has(variable) || variablesWritten(update).has(variable);
  }

  private saved(variables: readonly Variable[]): Body {
    return variables.flatMap((each) => {
      const at = this.state.get(each)?.at;
      return at ? store(at, convert(at.type, read(each))) : [];
    });
  }

  private restored(variables: readonly Variable[]): Body {
    return variables.flatMap((each) => {
      const at = this.state.get(each)?.at;
      return at ? assign(each, convert(each.type, load(at))) : [];
    });
  }

  /** Computes a factor wherever some point of the block needs it, reading its source in order. */
  private packed({ side, value }: Factor, at: Place): Body {
    const { depth, [side]: own, [side === 'row' ? 'column' : 'row']: other } = this.block;
    const needed = eliminate([...this.couplings(), ...constraintsOf(other)], other.counter).filter(
      (constraint) => !constraint.equals(extentOf(other).minus(1)),
    );
    const turned = needed.every(
      (constraint) => !constraint.mentions(own.counter) && !constraint.mentions(depth.counter),
    )
      ? transposedCopy(at, value, side === 'row' ? [own, depth] : [depth, own])
      : undefined;
    if (turned && !this.contraction.addresses.isNamedIn(value)) return scan([], needed, turned);
    const order =
      nearness(value, own.counter) > nearness(value, depth.counter) ? [depth, own] : [own, depth];
    return scan(order, needed, this.contraction.addresses.around([store(at, value)]));
  }

  /** The constraints on updates that the bounds of blocks do not already meet. */
  private couplings(): Polynomial[] {
    const { updates, depth } = this.contraction;
    return updates.filter(
      (constraint) => !constraintsOf(depth).some((bound) => bound.equals(constraint)),
    );
  }

  private tiles(): Body {
    const { row, column, depth } = this.block;
    const width = poly(vectors).times(lanes);
    const [across, down] = [newVariable('panel', 'long'), newVariable('tile', 'long')];
    const [top, left] = [
      newVariable(row.counter.name, 'long'),
      newVariable(column.counter.name, 'long'),
    ];
    const box = [
      { counter: row.counter, from: poly(top), to: poly(top).plus(this.rows) },
      { counter: column.counter, from: poly(left), to: width.plus(left) },
    ];
    const isNeeded = this.couplings().map((constraint) =>
      holds(extremeIn([...box, depth], constraint, 'high'), '>=', 0),
    );
    return [
      forEach(across, 0, extentOf(column).ceilDiv(width), [
        assign(left, index(column.from.plus(width.times(across)))),
        forEach(down, 0, extentOf(row).ceilDiv(this.rows), [
          assign(top, index(row.from.plus(poly(down).times(this.rows)))),
          ...when(and(...isNeeded), this.registerTile(box, top, left)),
        ]),
      ]),
    ];
  }

  private registerTile(box: readonly Span[], top: Variable, left: Variable): Body {
    const { contraction, block } = this;
    const { depth } = block;
    const all = (constraints: readonly Polynomial[]): Value =>
      and(...constraints.map((constraint) => holds(constraint, '>=', 0)));
    const limits = this.couplings().filter(
      (constraint) => !contraction.points.includes(constraint),
    );
    const edges = limits.filter((constraint) => constraint.mentions(depth.counter));
    const fetched = (body: Body): Body =>
      rewriteValues(body, (node) => {
        const pack =
          node.kind === 'read' &&
          [...this.packs].find(([{ variable }]) => variable === node.variable);
        return pack ? load(pack[1].at) : node;
      });
    // Counting from the start of the block keeps the addresses in the packs simple.
    const steps = (from: Polynomial, to: Polynomial, body: Body): Body => {
      const step = newVariable(depth.counter.name, 'long');
      const shifted = substitute(body, (each) =>
        each === depth.counter ? depth.from.plus(step) : undefined,
      );
      return from.equals(to)
        ? []
        : [forEach(step, from.minus(depth.from), to.minus(depth.from), shifted)];
    };

    // Along a diagonal, the steps that only some points of the tile make are masked.
    const names = new Definitions();
    const reach = (side: 'low' | 'high'): Span =>
      spanOf(
        [...constraintsOf(depth), ...edges.map((constraint) => extremeIn(box, constraint, side))],
        depth.counter,
      );
    const [some, every] = [reach('high'), reach('low')];
    const [start, end] = [names.name('first', some.from), names.name('end', some.to)];
    const coreStart = every.from.equals(some.from)
      ? start
      : names.name('core_start', every.from.min(end));
    const coreEnd = every.to.equals(some.to)
      ? end
      : names.name('core_end', every.to.max(coreStart));
    const update = fetched(contraction.update);
    const masked = when(all(edges), update);
    const changed = [...variablesWritten(update)];
    const onePoint = [
      ...this.restored([...this.state.keys()].filter((each) => this.isInTile(each))),
      ...steps(start, coreStart, masked),
      ...steps(coreStart, coreEnd, update),
      ...steps(coreEnd, end, masked),
      ...when(all(limits.filter((constraint) => !edges.includes(constraint))), this.saved(changed)),
    ];

    const [r, v, lane] = [
      newVariable('r', 'long'),
      newVariable('v', 'long'),
      newVariable('lane', 'long'),
    ];
    const positions = new Map([
      [block.row.counter, poly(top).plus(r)],
      [block.column.counter, poly(lane).plus(poly(v).times(lanes))],
    ]);
    const copies = [
      { counter: r, count: poly(this.rows), most: this.rows, unrolled: true },
      { counter: v, count: poly(vectors), most: MOST_VECTORS, unrolled: true },
    ];
    const { body, memories } = jam(
      substitute(onePoint, (each) => positions.get(each)),
      copies,
      new Set(),
    );
    return [
      ...names.body,
      ...vectorise({ counter: lane, body, own: memories }, left, this.sizes.laneBytes).body,
    ];
  }
}

function newBlock(
  name: string,
  type: Scalar,
  outer: Span,
  rows: number,
  inner: Span,
  columns: number,
): Block {
  const rowBytes = columns * bytesOf(type) + PADDING_BYTES;
  const memory: DeviceMemory = { kind: 'private', name, bytes: poly(rows * rowBytes) };
  const [down, across] = [
    poly(outer.counter).minus(outer.from),
    poly(inner.counter).minus(inner.from),
  ];
  return {
    memory,
    rowBytes,
    at: place(memory, down.times(rowBytes).plus(across.times(bytesOf(type))), type),
  };
}

function zeroed({ memory, at: { type }, rowBytes }: Block, rows: Polynomial): Body[number] {
  const element = newVariable('element', 'long');
  const cell = place(memory, poly(element).times(bytesOf(type)), type);
  return forEach(element, 0, rows.times(rowBytes / bytesOf(type)), [
    store(cell, constant(type, 0)),
  ]);
}

/** How many of a value's loads stay within a cache line from one step of a counter to the next. */
function nearness(value: Value, counter: Variable): number {
  return loadsOf(value).filter(({ offset }) => {
    const stride = offset.linearIn(counter)?.slope.constant;
    return stride && stride > -64n && stride < 64n;
  }).length;
}
