// A section that reads and writes one place becomes an `atomic`, followed by its other statements.
// They may store elsewhere only at addresses that a step of that place makes their own.

import { certainLoads, samePlace } from '../../analysis/speculation.js';
import { assign, read } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Assign, Body } from '../../ir/statement.js';
import { mapValues, rewriteBody, rewriteValue, valuesOf, visitBody } from '../../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  loadsOf,
  memoriesWritten,
  variablesOf,
  variablesWritten,
} from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Load, Place, Value } from '../../ir/value.js';
import { removeDeadCode } from '../../analysis/dead-code.js';
import { overlaps } from '../normalise/knowledge.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import { Definitions } from '../c/definitions.js';

export function asOneUpdate(section: Body, contested: ReadonlySet<Memory>): Body | undefined {
  const place = accessesOf(section).find(
    (each) => each.kind === 'load' && contested.has(each.memory),
  );
  const isPlace = (other: Place): boolean => place !== undefined && samePlace(other, place);
  if (!place || exitsOf(section).size > 0) return undefined;
  const [old, current] = [newVariable('old', place.type), newVariable('changed', place.type)];
  const reading = (value: Value): Value =>
    rewriteValue(value, (node) => (node.kind === 'load' && isPlace(node) ? read(current) : node));
  const rest = [
    assign(current, read(old)),
    ...rewriteBody(section, (statement) => {
      const each = mapValues(statement, reading);
      return each.kind === 'store' && isPlace(each) ? assign(current, each.value) : each;
    }),
  ];
  const definitions = new Definitions();
  const computing = removeDeadCode(
    rewriteBody(rest, (each) => ('memory' in each || each.kind === 'reduce' ? [] : each)),
    undefined,
    [current],
  );
  if (!computing.every((each) => definitions.take(each))) return undefined;
  const expanded = definitions.expand(read(current));
  const written = variablesWritten(rest);
  const isTicket =
    expanded.kind === 'binary' &&
    ['+', '-'].includes(expanded.operator) &&
    expanded.right.kind === 'constant';
  const ticketed = dependentsOf(rest, [old]);
  const isSafe = accessesOf(rest).every(
    (each) =>
      !contested.has(each.memory) ||
      (each.kind === 'store' &&
        each.memory !== place.memory &&
        isTicket &&
        overlaps(each.offset.variables, ticketed)),
  );
  const isSelfContained =
    !overlaps(variablesOf(expanded), written) && !overlaps(place.offset.variables, written);
  if (
    !isSafe ||
    !isSelfContained ||
    loadsOf(expanded).some(
      (each) =>
        contested.has(each.memory) ||
        memoriesWritten(rest).has(each.memory) ||
        each.offset.mentions(old),
    )
  )
    return undefined;
  // Operands are loaded beforehand, so none may be one that a branch would have skipped.
  const isCertain = (load: Load): boolean =>
    section.some((each) =>
      valuesOf(each).some((value) =>
        certainLoads(value).some((other) => keyOf(other) === keyOf(load)),
      ),
    );
  if (!loadsOf(expanded).every(isCertain)) return undefined;
  const operands = new Map<string, Assign>();
  const value = rewriteValue(expanded, (node) => {
    if (node.kind !== 'load') return node;
    const operand = operands.get(keyOf(node)) ?? assign(newVariable('operand', node.type), node);
    operands.set(keyOf(node), operand);
    return read(operand.variable);
  });
  const { memory, offset, type, span } = place;
  return [
    ...operands.values(),
    { kind: 'atomic', memory, offset, type, span, old, value },
    ...rest,
  ];
}

function dependentsOf(body: Body, sources: readonly Variable[]): Set<Variable> {
  const found = new Set(sources);
  visitBody(
    body,
    (each) =>
      each.kind === 'assign' &&
      overlaps(variablesOf(each.value), found) &&
      found.add(each.variable),
  );
  return found;
}
