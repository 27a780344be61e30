// Several work-items for each row of an inner reduction, dense or sparse.
//
//   for (i ...)                                    for each chunk of the group's rows:
//     for (k = start[i]; k < start[i + 1]; k++)      all items: term[row][k - ...] = a[k] * x[col[k]];
//       sum += a[k] * x[col[k]];          becomes    barrier;
//                                                    the row's owner: sum += term[row][...], in order
//
// Neighbouring work-items compute neighbouring terms, so their loads coalesce, and each sum keeps
// its order. A group picks the work-items for each row from its longest row, at run time. The
// loop must stand directly in the body, with no early exit, and its terms must read only arrays
// that the band does not write.

import { repeatableIn } from '../../analysis/definitions.js';
import { exposedVariables } from '../../analysis/liveness.js';
import { sectorsPerLane } from '../../analysis/sectors.js';
import { WARP_SIZE } from '../../analysis/warp.js';
import { inequalitiesOf } from '../../ir/conditions.js';
import { renamed } from '../loops/rename.js';
import {
  and,
  assign,
  constant,
  convert,
  forEach,
  holds,
  index,
  load, not, place, read,
  select,
  store, TRUE, when,
  workItem,
} from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Kernel } from '../../ir/plan.js';
import type { Assign, Body, For, Statement } from '../../ir/statement.js';
import { mapOperands, mapValues, someNode, someStatement } from '../../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  loadsOf,
  memoriesWritten,
  substitute,
  variablesOf,
  variablesRead,
  variablesWritten,
} from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Operand } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar, type Variable } from '../../symbolic/variable.js';
import { nestOf, type Band } from '../loops/band.js';

import { promoteRegisters } from '../loops/promote.js';
import { collapsed } from '../mapping.js';
import { withBarriers } from './barriers.js';
import { costOfUses, laneChoices } from './lanes.js';
import type { Options } from './options.js';
import { isShort } from './windows.js';

/** A band's body, cut around the loop whose terms the group computes together. */
export interface Rows {
  readonly band: Band;
  readonly before: Body;
  readonly loop: For;
  readonly after: Body;
  /** Assigns the terms, from the counter and the row's variables. */
  readonly producer: readonly Assign[];
  readonly terms: readonly Variable[];
  /** The rest of the loop's body. */
  readonly consumer: Body;
  /** The rows of one group. */
  readonly count: number;
  /** Sectors for each point. */
  readonly cost: number;
}

const LOCAL_BYTES = 24 * 1024;
/** Odd, so that the owners of neighbouring rows read different banks. */
const PITCH = WARP_SIZE + 1;
const FEWEST_ROWS = 8;
const WIDTHS = [4, 8, 16];

export function rowsOf(original: Band, options: Options): Rows | undefined {
  if (!someStatement(original.body, (each) => each.kind === 'for' && !isShort(each)))
    return undefined;
  if (someStatement(original.body, ({ kind }) => kind === 'trap')) return undefined;
  const scope = original.scope.fork();
  // Promotion guards a loop that may be empty; the group must enter it all the same.
  const band = { ...original, scope, body: unguarded(promoteRegisters(original.body, scope)) };
  const uses = laneChoices(band)[0]?.uses ?? [];
  const candidates = band.body.flatMap((loop, at): Rows[] => {
    if (loop.kind !== 'for' || isShort(loop) || exitsOf(loop.body).size > 0) return [];
    const parts = splitTerms(loop, memoriesWritten(band.body));
    const bytes = parts.terms.reduce((sum, { type }) => sum + bytesOf(storedAs(type)), 0);
    const room = Math.floor(Math.log2(LOCAL_BYTES / (bytes * PITCH)));
    const count = Math.min(options.rows, 2 ** room);
    if (bytes === 0 || count < FEWEST_ROWS) return [];
    const [moved, assigned] = [accessesOf(parts.producer), variablesWritten(loop.body)];
    let cost = costOfUses(uses);
    for (const use of uses.filter(({ site }) => site.loops[0] === loop)) {
      const { memory, offset } = use.site.access;
      if (!moved.some((each) => each.memory === memory && each.offset.equals(offset))) continue;
      const isIndirect = [...offset.variables].some((each) => assigned.has(each));
      const stride = isIndirect ? undefined : offset.linearIn(loop.counter)?.slope;
      cost += costOfUses([{ ...use, stride }]) - use.times * sectorsPerLane(use.stride);
    }
    const [before, after] = [band.body.slice(0, at), band.body.slice(at + 1)];
    return [{ band, before, loop, after, ...parts, count, cost }];
  });
  return candidates.sort((left, right) => left.cost - right.cost)[0];
}

/** `if (from < to) { before; loop; after }` as `if (...) before; loop; if (...) after`. */
function unguarded(body: Body): Body {
  return body.flatMap((statement) => {
    if (statement.kind !== 'if' || statement.whenFalse.length > 0) return statement;
    const { condition, whenTrue } = statement;
    const at = whenTrue.findIndex(({ kind }) => kind === 'for');
    const loop = whenTrue[at];
    if (loop?.kind !== 'for' || !isSameTest(condition, holds(loop.from, '<', loop.to)))
      return statement;
    const assigned = variablesWritten(whenTrue);
    if ([...variablesOf(condition)].some((each) => assigned.has(each))) return statement;
    return [
      ...when(condition, whenTrue.slice(0, at)),
      loop,
      ...when(condition, whenTrue.slice(at + 1)),
    ];
  });
}

function isSameTest(left: Value, right: Value): boolean {
  const keyOf = (test: Value): string | undefined =>
    inequalitiesOf(test)
      ?.map(({ key }) => key)
      .join();
  return keyOf(left) !== undefined && keyOf(left) === keyOf(right);
}

/** Takes out of a loop's body the largest values that no earlier iteration affects. */
function splitTerms(
  loop: For,
  written: ReadonlySet<Memory>,
): Pick<Rows, 'producer' | 'terms' | 'consumer'> {
  const [assigned, carried] = [variablesWritten(loop.body), exposedVariables(loop.body)];
  const known = new Set<Variable>();
  const isFree = (value: Value): boolean =>
    loadsOf(value).every(({ memory }) => !written.has(memory)) &&
    [...variablesOf(value)].every((each) => !assigned.has(each) || known.has(each));
  const producer = repeatableIn(loop.body).filter(
    ({ variable, value }) => !carried.has(variable) && isFree(value) && known.add(variable),
  );
  const isCostly = (node: Value): boolean =>
    node.kind === 'load' || (node.kind === 'read' && known.has(node.variable));
  /** `reached`: when the program evaluates the value. Elsewhere it may not be valid. */
  const extract = (value: Value, reached: Value): Value => {
    if (value.kind !== 'read' && isFree(value) && someNode(value, isCostly)) {
      const term = newVariable('term', value.type);
      producer.push(assign(term, select(reached, value, constant(value.type, 0))));
      return read(term);
    }
    if (value.kind === 'select') return { ...value, condition: extract(value.condition, reached) };
    if (value.kind === 'logical') return { ...value, left: extract(value.left, reached) };
    return mapOperands(value, (operand) => extract(operand, reached));
  };
  const consume = (body: Body, reached: Value): Body =>
    body.map((statement) => {
      const own = mapValues(statement, (value) => extract(value, reached));
      if (own.kind !== 'if' || !isFree(own.condition) || exitsOf(body).size > 0) return own;
      const { condition, whenTrue, whenFalse } = own;
      return {
        ...own,
        whenTrue: consume(whenTrue, and(reached, condition)),
        whenFalse: consume(whenFalse, and(reached, not(condition))),
      };
    });
  const rest = loop.body.filter((statement) => !producer.some((each) => each === statement));
  const consumer = consume(rest, TRUE);
  const needed = variablesRead(consumer);
  const terms = producer.map(({ variable }) => variable).filter((each) => needed.has(each));
  return { producer, terms, consumer };
}

export function rowsKernel(name: string, rows: Rows, options: Options): Kernel {
  const { band, loop, producer, terms, consumer, count } = rows;
  const items = Math.max(count, options.groupSize);
  const int = (label: string): Variable => newVariable(label, 'int');
  const long = (label: string): Variable => newVariable(label, 'long');
  const [item, row, turn, width, slot] = [
    int('item'),
    int('row'),
    int('turn'),
    int('width'),
    int('slot'),
  ];
  const [group, first, length, longest, chunk] = [
    long('group'),
    long('first'),
    long('length'),
    long('longest'),
    long('chunk'),
  ];
  const points = collapsed(nestOf(band.axes, rows.before));
  const point = points.from.plus(poly(group).times(count)).plus(item);
  const owns = newVariable('owns', 'bool');

  // What the terms take from their row goes through local memory, like the row's range.
  const ofRows = new Set([
    ...band.axes.map(({ counter }) => counter),
    ...variablesWritten(rows.before),
  ]);
  const shared = [
    first,
    length,
    ...[...exposedVariables(producer)].filter((each) => ofRows.has(each) && each !== loop.counter),
  ];
  const board = new Board(count);
  const theirs = new Map(shared.map((each) => [each, newVariable(`row_${each.name}`, each.type)]));
  const their = (variable: Variable): Variable => theirs.get(variable) ?? variable;
  const table = new Board(count * PITCH);
  const done = poly(chunk).times(width);

  const start: Body = [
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
      ...board.put([length], item),
      ...when(
        read(owns),
        board.put(
          shared.filter((each) => each !== length),
          item,
        ),
      ),
    ]),
    assign(longest, constant('long', 0)),
    forEach(row, 0, count, [
      board.get(length, row, their(length)),
      assign(longest, index(poly(longest).max(their(length)))),
    ]),
    assign(
      width,
      WIDTHS.reduceRight<Value>(
        (wider, each) => select(holds(longest, '<=', each), constant('int', each), wider),
        constant('int', WARP_SIZE),
      ),
    ),
  ];
  const [helped, at] = [int('row'), long('at')];
  const [topRow, rowsAtOnce] = [int('top_row'), int('rows_at_once')];
  const own = new Map([
    ...theirs,
    ...producer.map(({ variable: v }) => [v, newVariable(v.name, v.type)] as const),
    [loop.counter, at],
  ]);
  const seats = [
    assign(slot, index(poly(item).mod(width), 'int')),
    assign(topRow, index(poly(item).div(width), 'int')),
    assign(rowsAtOnce, index(poly(items).div(width), 'int')),
  ];
  const produce = forEach(turn, 0, poly(width).times(count).ceilDiv(items), [
    assign(helped, index(poly(turn).times(rowsAtOnce).plus(topRow), 'int')),
    ...when(holds(helped, '<', count), [
      board.get(length, helped, their(length)),
      ...when(holds(done, '<', their(length)), [
        ...shared
          .filter((each) => each !== length)
          .map((each) => board.get(each, helped, their(each))),
        // Past the end of the row, lanes repeat its last term, so that the warp does not diverge.
        assign(
          at,
          index(
            done
              .plus(slot)
              .min(poly(their(length)).minus(1))
              .plus(their(first)),
          ),
        ),
        ...renamed([...producer, ...table.put(terms, poly(helped).times(PITCH).plus(slot))], own),
      ]),
    ]),
  ]);
  const taken = int('slot');
  const consume = forEach(taken, 0, poly(length).minus(done).min(width), [
    ...terms.map((term) => table.get(term, poly(item).times(PITCH).plus(taken), term)),
    ...substitute(consumer, (each) =>
      each === loop.counter ? done.plus(taken).plus(first) : undefined,
    ),
  ]);
  const chunks: Statement = forEach(chunk, 0, poly(longest).ceilDiv(width), [produce, consume]);
  const body = withBarriers(
    [...start, ...seats, chunks, ...when(read(owns), rows.after)],
    new Set([chunks]),
  );
  return { name, body, groups: [points.to.minus(points.from).ceilDiv(count)], groupSize: [items] };
}

function storedAs(type: Scalar): Scalar {
  return type === 'bool' ? 'int' : type;
}

/** An array in local memory for each of some variables. */
class Board {
  private readonly memories = new Map<Variable, Memory>();

  constructor(private readonly cells: number) {}

  put(variables: readonly Variable[], cell: Operand): Body {
    return variables.map((each) =>
      store(this.placeOf(each, cell), convert(storedAs(each.type), read(each))),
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
