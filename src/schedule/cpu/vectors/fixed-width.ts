// Specialises a kernel for one width of vector. Loops that are marked for it are then unrolled, and
// the private arrays that hold their copies' variables become variables again:
//
//   for (v = 0; v < 2; v++) sum[v * lanes] += x;    becomes    sum_0 += x;  sum_1 += x;
//
// A C compiler could do both, but GCC leaves arrays of vectors in memory.

import { asIndex, assign, read, rebuild, when } from '../../../ir/build.js';
import type { Memory } from '../../../ir/memory.js';
import { isIllegal, machine, type Kernel } from '../../../ir/plan.js';
import type { Body } from '../../../ir/statement.js';
import {
  rewriteBody,
  rewriteValues,
  valuesOf,
  visitBody,
  visitValue,
} from '../../../ir/traverse.js';
import { accessesOf, loadsOf, substitute, writesOf, type Access } from '../../../ir/uses.js';
import type { Value, VectorOperation } from '../../../ir/value.js';
import { removeDeadCode } from '../../../analysis/dead-code.js';
import { poly, type Polynomial } from '../../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../../symbolic/variable.js';
import { unroll } from '../../loops/unroll.js';
import { newVector } from './lanes.js';

export function withFixedWidth(kernel: Kernel, vectorBytes: number, lanes: number): Kernel {
  const constants = constantsOf(kernel.body, vectorBytes);
  const fixed = substitute(kernel.body, (variable) => constants.get(variable));
  const flat = rewriteBody(fixed, (each) => {
    const copies = each.kind === 'for' && each.unrolled ? unroll(each) : undefined;
    return !copies || isIllegal(copies) ? each : copies;
  });
  const decided = rewriteBody(rewriteValues(flat, rebuild), (each) =>
    each.kind === 'if' && each.condition.kind === 'constant'
      ? when(each.condition, each.whenTrue, each.whenFalse)
      : each,
  );
  return { ...kernel, body: removeDeadCode(withCellsAsVariables(decided, lanes)) };
}

/** The variables that the width alone settles. */
function constantsOf(body: Body, vectorBytes: number): Map<Variable, Polynomial> {
  const assignments = new Map<Variable, number>();
  visitBody(body, (statement) => {
    for (const each of writesOf(statement)) assignments.set(each, (assignments.get(each) ?? 0) + 1);
  });
  const constants = new Map([[machine.vectorBytes, poly(vectorBytes)]]);
  visitBody(body, (statement) => {
    if (statement.kind !== 'assign' || assignments.get(statement.variable) !== 1) return;
    const value = asIndex(statement.value)?.substitute((each) => constants.get(each));
    if (value?.constant !== undefined) constants.set(statement.variable, value);
  });
  return constants;
}

/** Private arrays that only constant subscripts reach become variables. */
export function withCellsAsVariables(body: Body, lanes: number): Body {
  const addressed = new Set<Memory>();
  visitBody(body, (statement) => {
    if (statement.kind === 'store' && takesAddress(statement.value))
      addressed.add(statement.memory);
    for (const value of valuesOf(statement)) {
      visitValue(value, (node) => {
        if (takesAddress(node)) for (const each of loadsOf(node)) addressed.add(each.memory);
      });
    }
  });
  const accesses = accessesOf(body).filter(
    ({ memory }) => memory.kind === 'private' && !addressed.has(memory),
  );
  const memories = new Set(accesses.map(({ memory }) => memory));
  const cells = new Map(
    [...memories].map((memory) => {
      const own = accesses.filter((each) => each.memory === memory);
      return [memory, cellsOf(own, lanes)];
    }),
  );
  const cellAt = ({ memory, offset }: Access): Variable | undefined =>
    cells.get(memory)?.get(offset.constantTerm);
  const loading = rewriteValues(body, (node) => {
    const cell = node.kind === 'load' && cellAt(node);
    return cell ? read(cell) : node;
  });
  return rewriteBody(loading, (each) => {
    const cell = each.kind === 'store' && cellAt(each);
    return cell ? assign(cell, each.value) : each;
  });
}

/** Such an operation reaches more than the one vector at its place, or less. */
function takesAddress(value: Value): value is VectorOperation {
  return (
    value.kind === 'vector' &&
    ['loadSome', 'storeSome', 'gather', 'scatter', 'transpose', 'dot'].includes(
      value.operation as string,
    )
  );
}

/** A variable for each offset, if all accesses are of one kind, at constant multiples of its size. */
function cellsOf(accesses: readonly Access[], lanes: number): Map<bigint, Variable> | undefined {
  const cells = new Map<bigint, Variable>();
  for (const { kind, memory, offset, type, isVector } of accesses) {
    const size = BigInt(bytesOf(type) * (isVector ? lanes : 1));
    const isAlike = type === accesses[0]?.type && !isVector === !accesses[0].isVector;
    const at = offset.constant;
    if (kind === 'atomic' || !isAlike || at === undefined || at % size !== 0n) return undefined;
    if (!cells.has(at))
      cells.set(at, (isVector ? newVector : newVariable)(`${memory.name}_${at / size}`, type));
  }
  return cells;
}
