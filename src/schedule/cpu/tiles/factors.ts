// Splits the update of a contraction into what must be done at every point, and the factors that a
// whole row or column shares, which can be computed once:
//
//   sum += (x[k][i] - mean[i]) * (x[k][j] - mean[j])     becomes     sum += left * right

import { certainLoads, dividesUnsafely, mayFault } from '../../../analysis/speculation.js';
import { read } from '../../../ir/build.js';
import type { Body } from '../../../ir/statement.js';
import {
  mapBodies,
  mapOperands,
  mapValues,
  rewriteBody,
  rewriteValues,
  someNode,
  someStatement,
  valuesOf,
  writtenSize,
} from '../../../ir/traverse.js';
import { loadsOf, memoriesWritten, variablesOf, variablesWritten } from '../../../ir/uses.js';
import { keyOf } from '../../../ir/value-key.js';
import type { Value } from '../../../ir/value.js';
import { removeDeadCode } from '../../../analysis/dead-code.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';
import type { Addresses } from './addresses.js';

/** It is the same along a whole row, or along a whole column. */
export interface Factor {
  readonly variable: Variable;
  readonly value: Value;
  readonly side: 'row' | 'column';
}

/** Larger values keep their names, so that inlining cannot blow an expression up. */
const MOST_INLINED_NODES = 12;

/** Undefined unless both sides have a factor. `earlier` are set at each point before the update. */
export function factored(
  body: Body,
  [row, column, depth]: readonly [Variable, Variable, Variable],
  earlier: ReadonlySet<Variable>,
  addresses: Addresses,
): { update: Body; factors: Factor[] } | undefined {
  const written = variablesWritten(body);
  const certain = body.flatMap(valuesOf).flatMap(certainLoads);
  const factors: Factor[] = [];
  const extract = (value: Value, isCertain: boolean): Value => {
    const [used, [firstLoad]] = [addresses.variablesOf(value), loadsOf(value)];
    const isShared =
      !(used.has(row) && used.has(column)) &&
      ![...used].some((each) => written.has(each) || earlier.has(each)) &&
      (isCertain || !mayFault(value, certain));
    if (
      !isShared ||
      value.type === 'bool' ||
      !(firstLoad || used.has(depth) || addresses.isNamedIn(value))
    ) {
      const chooses = value.kind === 'select' || value.kind === 'logical';
      return mapOperands(value, (operand) => extract(operand, isCertain && !chooses));
    }
    const known = factors.find((each) => keyOf(each.value) === keyOf(value));
    const variable = known?.variable ?? newVariable(firstLoad?.memory.name ?? 'factor', value.type);
    if (!known) factors.push({ variable, value, side: used.has(column) ? 'column' : 'row' });
    return read(variable);
  };
  const update = body.flatMap((outer) =>
    rewriteBody([outer], (each) =>
      mapValues(each, (value) => extract(value, valuesOf(outer).includes(value))),
    ),
  );
  // What is left also runs on the padding of tiles.
  const isUnsafe = (value: Value): boolean =>
    addresses.isNamedIn(value) ||
    someNode(value, (node) => node.kind === 'load' || dividesUnsafely(node));
  const hasBothSides = [row, column].every((counter) =>
    factors.some(({ value }) => addresses.variablesOf(value).has(counter)),
  );
  if (!hasBothSides || someStatement(update, (each) => valuesOf(each).some(isUnsafe)))
    return undefined;
  return { update, factors };
}

/** Replaces variables that name a value which lacks one of the counters, so that factors show. */
export function withNamesInlined(whole: Body, counters: readonly Variable[]): Body {
  const inlined = (body: Body): Body => {
    let result = body;
    body.forEach((_, at) => {
      const [first, ...rest] = result.slice(at);
      if (first?.kind !== 'assign' || writtenSize(first.value) > MOST_INLINED_NODES) return;
      const { variable, value } = first;
      const [used, later, stored] = [
        variablesOf(value),
        variablesWritten(rest),
        memoriesWritten(rest),
      ];
      const isName =
        !counters.every((each) => used.has(each)) &&
        !used.has(variable) &&
        ![variable, ...used].some((each) => later.has(each)) &&
        !loadsOf(value).some(({ memory }) => stored.has(memory));
      if (!isName) return;
      const replace = (node: Value): Value =>
        node.kind === 'read' && node.variable === variable ? value : node;
      result = [...result.slice(0, at + 1), ...rewriteValues(rest, replace)];
    });
    return result.map((each) => mapBodies(each, inlined));
  };
  return removeDeadCode(inlined(whole));
}
