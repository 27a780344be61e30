// Tunes the scalar loops over the rows of a sparse matrix, whose lengths come from data.
//
//   for (k = lo; k < hi; k++)             for (each four k) { fetch v and c ahead;  S; S; S; S; }
//     sum += v[k] * x[c[k]];      ->      for (the rest) S          S: p = v[k] * x[c[k]];  sum += p;
//
// Such rows are too short for a processor to fetch them ahead by itself. The sum keeps its order, and
// waits for an addition at each step, which is quicker than a fused multiply-add.

import { assign, forEach, read } from '../../ir/build.js';
import { isProgramData } from '../../ir/memory.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { rewriteValues, someNode, visitBody } from '../../ir/traverse.js';
import { accessesOf, substitute, variablesWritten } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly } from '../../symbolic/polynomial.js';
import { bytesOf, isFloating, newVariable, type Variable } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';
import { nodesIn } from './choose.js';

const COPIES = 4;
const ELEMENTS_AHEAD = 512;
const MOST_NODES = 40;

/** The integers that a body loads. */
export function loadedVariables(body: Body): Set<Variable> {
  const found = new Set<Variable>();
  visitBody(body, (each) => {
    if (each.kind === 'assign' && someNode(each.value, ({ kind }) => kind === 'load')) {
      found.add(each.variable);
    }
  });
  return found;
}

/** Undefined unless the loop is such a row. */
export function streamedRow(loop: For, loaded: ReadonlySet<Variable>): Body | undefined {
  const { counter, from, to } = loop;
  const isPlain = loop.body.every(({ kind }) => kind === 'assign' || kind === 'store');
  if (!isPlain || nodesIn(loop.body) > MOST_NODES) return undefined;
  if (![...tripsOf(loop).variables].some((each) => loaded.has(each))) return undefined;
  const changing = variablesWritten(loop.body);
  const isStream = ({ memory, offset, type }: Place): boolean =>
    isProgramData(memory) &&
    [...from.variables].some((each) => loaded.has(each)) &&
    offset.linearIn(counter)?.slope.equals(bytesOf(type)) === true &&
    ![...offset.variables].some((each) => changing.has(each));
  if (!accessesOf(loop.body).some(isStream)) return undefined;

  const body = loop.body.flatMap(unfused);
  const fetching = rewriteValues(body, (node) =>
    node.kind === 'load' && isStream(node)
      ? { ...node, bytesAhead: ELEMENTS_AHEAD * bytesOf(node.type) }
      : node,
  );
  const group = newVariable(`${counter.name}_group`, 'long');
  const groups = to.minus(from).max(0).div(COPIES);
  const copies = Array.from({ length: COPIES }, (_, copy) =>
    substitute(copy === 0 ? fetching : body, (each) =>
      each === counter ? from.plus(poly(group).times(COPIES)).plus(copy) : undefined,
    ),
  );
  return [
    { ...forEach(group, 0, groups, copies.flat()), isScalar: true },
    { ...loop, from: from.plus(groups.times(COPIES)), body, isRare: true },
  ];
}

function unfused(statement: Statement): Body {
  if (statement.kind !== 'assign' || !isFloating(statement.variable.type)) return [statement];
  const { variable, value } = statement;
  if (value.kind !== 'binary' || !'+-'.includes(value.operator)) return [statement];
  const { left, right } = value;
  const isSum = left.kind === 'read' && left.variable === variable;
  if (!isSum || right.kind !== 'binary' || right.operator !== '*') return [statement];
  const product = newVariable('product', right.type);
  return [assign(product, right), assign(variable, { ...value, right: read(product) })];
}
