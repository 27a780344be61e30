// Which variables and memories a piece of IR uses, and substitution for them.

import type { Polynomial } from '../symbolic/polynomial.js';
import { isInteger, type Variable } from '../symbolic/variable.js';
import { index } from './build.js';
import type { Memory } from './memory.js';
import type { Atomic, Body, Label, Statement, Store } from './statement.js';
import {
  indicesOf,
  mapIndices,
  mapValues,
  rewriteBody,
  rewriteValue,
  someNode,
  valuesOf,
  visitBody,
} from './traverse.js';
import type { Load, Place, Value } from './value.js';

export type Access = Load | Store | Atomic;

/** Adds the variables that a value reads, in subscripts too. */
export function variablesOf(value: Value, found = new Set<Variable>()): Set<Variable> {
  someNode(value, (node) => {
    if (node.kind === 'read') found.add(node.variable);
    else if (node.kind === 'index') for (const each of node.index.variables) found.add(each);
    else if ('offset' in node) for (const each of node.offset.variables) found.add(each);
    return false;
  });
  return found;
}

/** Adds the variables that a statement itself reads, not those of its bodies. */
export function readsOf(statement: Statement, found = new Set<Variable>()): Set<Variable> {
  for (const value of valuesOf(statement)) variablesOf(value, found);
  for (const each of indicesOf(statement))
    for (const variable of each.variables) found.add(variable);
  return found;
}

/** The variables that a statement itself sets. */
export function writesOf(statement: Statement): readonly Variable[] {
  if (statement.kind === 'assign') return [statement.variable];
  if (statement.kind === 'for') return [statement.counter];
  if (statement.kind === 'atomic') return [statement.old];
  return statement.kind === 'scanRead' ? statement.variables : [];
}

export function variablesRead(body: Body): Set<Variable> {
  const found = new Set<Variable>();
  visitBody(body, (statement) => readsOf(statement, found));
  return found;
}

export function variablesWritten(body: Body): Set<Variable> {
  const found = new Set<Variable>();
  visitBody(body, (statement) => writesOf(statement).forEach((each) => found.add(each)));
  return found;
}

export function loadsOf(value: Value): Load[] {
  const found: Load[] = [];
  someNode(value, (node) => {
    if (node.kind === 'load') found.push(node);
    return false;
  });
  return found;
}

/** Every load, store and atomic, in program order. */
export function accessesOf(body: Body): Access[] {
  const found: Access[] = [];
  visitBody(body, (statement) => {
    for (const value of valuesOf(statement)) found.push(...loadsOf(value));
    if (statement.kind === 'store' || statement.kind === 'atomic') found.push(statement);
  });
  return found;
}

export function memoriesAccessed(body: Body): Set<Memory> {
  return new Set(accessesOf(body).map(({ memory }) => memory));
}

export function memoriesWritten(body: Body): Set<Memory> {
  const found = new Set<Memory>();
  visitBody(body, (statement) => 'memory' in statement && found.add(statement.memory));
  return found;
}

/** The labels of the exits that leave this body. */
export function exitsOf(body: Body): Set<Label> {
  const [targets, inside] = [new Set<Label>(), new Set<Label>()];
  visitBody(body, (statement) => {
    if (statement.kind === 'block') inside.add(statement.label);
    else if (statement.kind === 'exit' && !inside.has(statement.label))
      targets.add(statement.label);
  });
  return targets;
}

type Replacement = (variable: Variable) => Polynomial | undefined;

/** Maps every polynomial in a value, reads of integer variables aside. */
export function mapIndicesInValue(value: Value, map: (index: Polynomial) => Polynomial): Value {
  return rewriteValue(value, (node) => {
    if (node.kind === 'index') return index(map(node.index), node.type);
    return 'offset' in node ? { ...node, offset: map(node.offset) } : node;
  });
}

/** Replaces reads of integer variables by polynomials. */
export function substituteInValue(value: Value, replace: Replacement): Value {
  return rewriteValue(value, (node) => {
    if (node.kind === 'index') return index(node.index.substitute(replace), node.type);
    if ('offset' in node) return { ...node, offset: node.offset.substitute(replace) };
    const found = node.kind === 'read' && isInteger(node.type) ? replace(node.variable) : undefined;
    return found ? index(found, node.type) : node;
  });
}

export function substitute(body: Body, replace: Replacement): Body {
  return rewriteBody(body, (statement) =>
    mapIndices(
      mapValues(statement, (value) => substituteInValue(value, replace)),
      (each) => each.substitute(replace),
    ),
  );
}

/** Moves accesses to other memories or offsets. */
export function mapPlaces(
  body: Body,
  map: (access: Access) => Pick<Place, 'memory' | 'offset'>,
): Body {
  const moved = <T extends Access>(access: T): T => {
    const { memory, offset } = map(access);
    return { ...access, memory, offset };
  };
  return rewriteBody(body, (statement) => {
    const mapped = mapValues(statement, (value) =>
      rewriteValue(value, (node) => (node.kind === 'load' ? moved(node) : node)),
    );
    return mapped.kind === 'store' || mapped.kind === 'atomic' ? moved(mapped) : mapped;
  });
}
