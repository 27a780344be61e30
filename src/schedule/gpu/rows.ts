// Several work-items for each row of an inner reduction, dense or sparse.
//
//   for (i ...)                                    for each chunk of the group's rows:
//     for (k = start[i]; k < start[i + 1]; k++)      all items: term[row][k - ...] = a[k] * x[col[k]];
//       sum += a[k] * x[col[k]];          becomes    barrier;
//                                                    the row's owner: sum += term[row][...], in order
//
// Neighbouring work-items compute neighbouring terms, so their loads coalesce, and each sum keeps
// its order. The loop must stand directly in the body, with no early exit, and its terms must read
// only arrays that the band does not write. rows-kernel.ts makes the code.

import { repeatableIn } from '../../analysis/definitions.js';
import { exposedVariables } from '../../analysis/liveness.js';
import { sectorsPerLane } from '../../cost/sectors.js';
import { WARP_SIZE } from '../../cost/warp.js';
import { and, assign, constant, holds, not, read, select, TRUE, when } from '../../ir/build.js';
import { inequalitiesOf } from '../../ir/conditions.js';
import type { Memory } from '../../ir/memory.js';
import type { Assign, Body, For, Statement } from '../../ir/statement.js';
import { mapOperands, mapValues, someNode, someStatement } from '../../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  loadsOf,
  memoriesWritten,
  variablesOf,
  variablesRead,
  variablesWritten,
} from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import {
  bytesOf,
  isInteger,
  newVariable,
  type Scalar,
  type Variable,
} from '../../symbolic/variable.js';
import type { Band } from '../loops/band.js';
import { promoteRegisters } from '../loops/promote.js';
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
  /** The consumer only adds up terms, in any order: integers, or under `-ffast-math`. */
  readonly isFree: boolean;
  /** The rows of one group. */
  readonly count: number;
  /** Sectors for each point. */
  readonly cost: number;
}

const LOCAL_BYTES = 24 * 1024;
/** Odd, so that the owners of neighbouring rows read different banks. */
export const PITCH = WARP_SIZE + 1;
const FEWEST_ROWS = 8;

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
    const [before, after] = [band.body.slice(0, at), band.body.slice(at + 1)];
    const parts = splitTerms(loop, after, memoriesWritten(band.body));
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
    const isLastRead = parts.terms.some((term) => exposedVariables(after).has(term));
    const isFree = !isLastRead && isFreeSum(parts, options.reassociates);
    return [{ band, before, loop, after, ...parts, isFree, count, cost }];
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
  after: Body,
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
  const needed = variablesRead([...consumer, ...after]);
  const terms = producer.map(({ variable }) => variable).filter((each) => needed.has(each));
  return { producer, terms, consumer };
}

export function storedAs(type: Scalar): Scalar {
  return type === 'bool' ? 'int' : type;
}

/** Whether each statement adds a term of its own to a sum of its own, and the order is free. */
function isFreeSum(
  { terms, consumer }: Pick<Rows, 'terms' | 'consumer'>,
  reassociates: boolean,
): boolean {
  const used = new Set<Variable>();
  const isAddition = (statement: Statement): boolean => {
    if (statement.kind !== 'assign') return false;
    const { variable: sum, value } = statement;
    if (value.kind !== 'binary' || value.operator !== '+' || used.has(sum)) return false;
    const operands = [value.left, value.right].flatMap((each) =>
      each.kind === 'read' ? each.variable : [],
    );
    const term = operands.find((each) => terms.includes(each) && !used.has(each));
    if (!term || !operands.includes(sum)) return false;
    used.add(sum).add(term);
    return reassociates || isInteger(sum.type);
  };
  return (
    consumer.length === terms.length &&
    consumer.every(isAddition) &&
    terms.every((term) => !variablesWritten(consumer).has(term))
  );
}
