// The kernel for rows.ts. A work-group takes a few rows, each with an owner, and picks the number
// of work-items for each row from its longest, at run time. They pass terms to the owner through
// local memory: every term if the order matters, and otherwise one partial sum each.

import { exposedVariables } from '../../analysis/liveness.js';
import { WARP_SIZE } from '../../cost/warp.js';
import {
  and,
  assign,
  binary,
  constant,
  convert,
  forEach,
  holds,
  index,
  load,
  place,
  read,
  select,
  store,
  when,
  workItem,
} from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Kernel } from '../../ir/plan.js';
import type { Assign, Body, Statement } from '../../ir/statement.js';
import { substitute, variablesWritten } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar, type Variable } from '../../symbolic/variable.js';
import { nestOf } from '../loops/band.js';
import { renamed } from '../../ir/copy.js';
import { collapsed } from '../kernels/mapping.js';
import { withBarriers } from '../kernels/barriers.js';
import { PITCH, storedAs, type Rows } from './rows.js';

/** Work-items for each row, where fewer than a warp will do. */
const WIDTHS = [4, 8, 16];
/** Sums in another order may overflow where the program's do not, so they must wrap. */
const WRAPPING: Partial<Record<Scalar, Scalar>> = { int: 'uint', long: 'ulong' };

const int = (name: string): Variable => newVariable(name, 'int');
const long = (name: string): Variable => newVariable(name, 'long');

export function rowsKernel(name: string, rows: Rows, groupSize: number): Kernel {
  return new Crew(rows, Math.max(rows.count, groupSize)).kernel(name);
}

class Crew {
  private readonly item = int('item');
  private readonly owns = newVariable('owns', 'bool');
  /** The range of the work-item's own row. */
  private readonly first = long('first');
  private readonly length = long('length');
  private readonly longest = long('longest');
  /** The work-items for each row, and this one's place among them. */
  private readonly width = int('width');
  private readonly slot = int('slot');
  /** The row that it helps with, and its copies of that row's variables. */
  private readonly helped = int('row');
  private readonly copies: ReadonlyMap<Variable, Variable>;
  private readonly board: Board;
  private readonly table: Board;

  constructor(
    private readonly rows: Rows,
    private readonly items: number,
  ) {
    const { band, before, producer, count } = rows;
    const ofRow = new Set([
      ...band.axes.map(({ counter }) => counter),
      ...variablesWritten(before),
    ]);
    const passed = [
      this.first,
      this.length,
      ...[...exposedVariables(producer)].filter((each) => ofRow.has(each)),
    ];
    this.copies = new Map(passed.map((each) => [each, newVariable(`row_${each.name}`, each.type)]));
    this.board = new Board(count);
    this.table = new Board(count * PITCH);
  }

  kernel(name: string): Kernel {
    const { item, owns, first, length } = this;
    const { band, before, loop, after, count, isFree } = this.rows;
    const [points, group] = [collapsed(nestOf(band.axes, before)), long('group')];
    const point = points.from.plus(poly(group).times(count)).plus(item);
    const details = [...this.copies.keys()].filter((each) => each !== length);
    const start = [
      assign(item, convert('int', workItem('local_id'))),
      assign(group, workItem('group_id')),
      assign(owns, and(holds(item, '<', count), holds(point, '<', points.to))),
      assign(length, constant('long', 0)),
      ...when(read(owns), [
        assign(points.counter, index(point, points.counter.type)),
        ...points.body,
        assign(first, index(loop.from)),
        assign(length, index(loop.to.minus(loop.from))),
      ]),
      ...when(holds(item, '<', count), [
        ...this.board.put([length], item),
        ...when(read(owns), this.board.put(details, item)),
      ]),
    ];
    const work = isFree ? this.partialSums() : [this.termsInOrder()];
    const all = [...start, ...this.chooseWidth(), ...work, ...when(read(owns), after)];
    return {
      name,
      body: withBarriers(all, new Set(isFree ? [] : work)),
      groups: [points.to.minus(points.from).ceilDiv(count)],
      groupSize: [this.items],
    };
  }

  private chooseWidth(): Body {
    const { longest, width } = this;
    const [row, length] = [int('row'), long('row_length')];
    const narrowest = WIDTHS.reduceRight<Value>(
      (wider, each) => select(holds(longest, '<=', each), constant('int', each), wider),
      constant('int', WARP_SIZE),
    );
    return [
      assign(longest, constant('long', 0)),
      forEach(row, 0, this.rows.count, [
        this.board.get(this.length, row, length),
        assign(longest, index(poly(longest).max(length))),
      ]),
      assign(width, narrowest),
      assign(this.slot, index(poly(this.item).mod(width), 'int')),
    ];
  }

  private termsInOrder(): Statement {
    const chunk = long('chunk');
    const done = poly(chunk).times(this.width);
    const { body, terms } = this.termsAt(done);
    return forEach(chunk, 0, poly(this.longest).ceilDiv(this.width), [
      this.forEachRowLongerThan(done, [...body, ...this.pass(terms)]),
      this.consume(done, this.rows.consumer),
    ]);
  }

  private partialSums(): Body {
    const chunk = long('chunk');
    const [done, length] = [poly(chunk).times(this.width), this.copyOf(this.length)];
    const { body, terms } = this.termsAt(done);
    const sums = terms.map((term) => ({ term, sum: newVariable('partial', term.type) }));
    const isInside = holds(done.plus(this.slot), '<', length);
    const additions = sums.map(({ term, sum }) =>
      assign(sum, wrappingSum(read(sum), select(isInside, read(term), constant(term.type, 0)))),
    );
    const combining = this.rows.consumer.map((each) =>
      each.kind === 'assign' && each.value.kind === 'binary'
        ? assign(each.variable, wrappingSum(each.value.left, each.value.right))
        : each,
    );
    return [
      this.forEachRowLongerThan(poly(0), [
        ...sums.map(({ sum }) => assign(sum, constant(sum.type, 0))),
        forEach(chunk, 0, poly(length).ceilDiv(this.width), [...body, ...additions]),
        ...this.pass(sums.map(({ sum }) => sum)),
      ]),
      this.consume(poly(0), combining),
    ];
  }

  /** Runs the body for each row that this work-item helps with. */
  private forEachRowLongerThan(done: Polynomial, body: Body): Statement {
    const { helped, width, board, items } = this;
    const [turn, length] = [int('turn'), this.copyOf(this.length)];
    const details = [...this.copies].filter(([, copy]) => copy !== length);
    const row = poly(turn).times(poly(items).div(width)).plus(poly(this.item).div(width));
    return forEach(turn, 0, poly(width).times(this.rows.count).ceilDiv(items), [
      assign(helped, index(row, 'int')),
      ...when(holds(helped, '<', this.rows.count), [
        board.get(this.length, helped, length),
        ...when(holds(done, '<', length), [
          ...details.map(([each, copy]) => board.get(each, helped, copy)),
          ...body,
        ]),
      ]),
    ]);
  }

  /** Past the end of the row, lanes repeat its last terms, so that the warp does not diverge. */
  private termsAt(done: Polynomial): { body: Body; terms: Variable[] } {
    const { loop, producer, terms } = this.rows;
    const at = long('at');
    const last = poly(this.copyOf(this.length)).minus(1);
    const own = new Map(
      producer.map(({ variable }) => [variable, newVariable(variable.name, variable.type)]),
    );
    const body = [
      assign(at, index(done.plus(this.slot).min(last).plus(this.copyOf(this.first)))),
      ...renamed(
        substitute(producer, (each) => (each === loop.counter ? poly(at) : undefined)),
        new Map([...this.copies, ...own]),
      ),
    ];
    return { body, terms: terms.map((term) => own.get(term) ?? term) };
  }

  private pass(values: readonly Variable[]): Body {
    const cell = poly(this.helped).times(PITCH).plus(this.slot);
    return this.table.put(this.rows.terms, cell, values);
  }

  private consume(done: Polynomial, consumer: Body): Statement {
    const { loop, terms } = this.rows;
    const slot = int('slot');
    const position = done.plus(slot).plus(this.first);
    return forEach(slot, 0, poly(this.length).minus(done).min(this.width), [
      ...terms.map((term) => this.table.get(term, poly(this.item).times(PITCH).plus(slot), term)),
      ...substitute(consumer, (each) => (each === loop.counter ? position : undefined)),
    ]);
  }

  private copyOf(variable: Variable): Variable {
    return this.copies.get(variable) ?? variable;
  }
}

function wrappingSum(left: Value, right: Value): Value {
  const type = WRAPPING[left.type] ?? left.type;
  return convert(left.type, binary('+', convert(type, left), convert(type, right)));
}

/** An array in local memory for each of some variables. */
class Board {
  private readonly memories = new Map<Variable, Memory>();

  constructor(private readonly cells: number) {}

  put(variables: readonly Variable[], cell: Operand, sources = variables): Body {
    return variables.map((each, at) =>
      store(this.placeOf(each, cell), convert(storedAs(each.type), read(sources[at] ?? each))),
    );
  }

  get(variable: Variable, cell: Operand, into: Variable): Assign {
    return assign(into, convert(into.type, load(this.placeOf(variable, cell))));
  }

  private placeOf(variable: Variable, cell: Operand): Place {
    const type = storedAs(variable.type);
    const bytes = poly(this.cells * bytesOf(type));
    const memory = this.memories.get(variable) ?? {
      kind: 'local',
      name: `${variable.name}_of`,
      bytes,
    };
    this.memories.set(variable, memory);
    return place(memory, poly(cell).times(bytesOf(type)), type);
  }
}
