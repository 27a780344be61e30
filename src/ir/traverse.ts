// Generic walks and maps over the kernel IR, so that a pass names only the nodes it cares about.

import { spend } from '../symbolic/budget.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Body, Statement } from './statement.js';
import type { Value } from './value.js';

const NONE: readonly never[] = [];

export function operandsOf(value: Value): readonly Value[] {
  spend(1);
  switch (value.kind) {
    case 'constant':
    case 'read':
    case 'index':
    case 'load':
    case 'workItem':
      return NONE;
    case 'unary':
    case 'convert':
    case 'reinterpret':
      return [value.operand];
    case 'binary':
    case 'comparison':
    case 'logical':
      return [value.left, value.right];
    case 'select':
      return [value.condition, value.whenTrue, value.whenFalse];
    case 'call':
    case 'vector':
      return value.operands;
  }
}

/** The same node over mapped operands, and the very same if none changes. Nothing is folded. */
export function mapOperands(value: Value, map: (operand: Value) => Value): Value {
  spend(1);
  switch (value.kind) {
    case 'constant':
    case 'read':
    case 'index':
    case 'load':
    case 'workItem':
      return value;
    case 'unary':
    case 'convert':
    case 'reinterpret': {
      const operand = map(value.operand);
      return operand === value.operand ? value : { ...value, operand };
    }
    case 'binary':
    case 'comparison':
    case 'logical': {
      const left = map(value.left);
      const right = map(value.right);
      return left === value.left && right === value.right ? value : { ...value, left, right };
    }
    case 'select': {
      const condition = map(value.condition);
      return {
        ...value,
        condition,
        whenTrue: map(value.whenTrue),
        whenFalse: map(value.whenFalse),
      };
    }
    case 'call':
    case 'vector':
      return { ...value, operands: value.operands.map((operand) => map(operand)) };
  }
}

/**
 * Substitution shares operands, and a value of a hundred nodes may then stand for a tree of
 * billions. Walks remember the nodes that they have seen once they are past this many, so that the
 * usual small value needs no table.
 */
const SMALL_VALUE = 256;

/** Rewrites a value, operands first. An operand that is shared may be rewritten only once. */
export function rewriteValue(value: Value, rewrite: (node: Value) => Value): Value {
  let steps = 0;
  let results: Map<Value, Value> | undefined;
  const whole = (node: Value): Value => {
    if (++steps > SMALL_VALUE) results ??= new Map();
    const result = results?.get(node) ?? rewrite(mapOperands(node, whole));
    results?.set(node, result);
    return result;
  };
  return whole(value);
}

/** Visits each use of each node, parents first: for counting. Otherwise `someNode` is cheaper. */
export function visitValue(value: Value, visit: (node: Value) => void): void {
  visit(value);
  // Arithmetic and its leaves are most nodes, and need no list of operands.
  if (value.kind === 'binary') {
    spend(1);
    visitValue(value.left, visit);
    visitValue(value.right, visit);
  } else if (value.kind !== 'load' && value.kind !== 'read') {
    for (const operand of operandsOf(value)) visitValue(operand, visit);
  }
}

/** Tests nodes until one passes, parents first. An operand that is shared may be tested only once. */
export function someNode(value: Value, test: (node: Value) => boolean): boolean {
  let steps = 0;
  let seen: Set<Value> | undefined;
  const search = (node: Value): boolean => {
    if (test(node)) return true;
    if (node.kind === 'load' || node.kind === 'read') return false;
    if (++steps > SMALL_VALUE) seen ??= new Set();
    if (seen?.has(node)) return false;
    seen?.add(node);
    if (node.kind !== 'binary') return operandsOf(node).some(search);
    spend(1);
    return search(node.left) || search(node.right);
  };
  return search(value);
}

/** How many nodes the value has when it is written out. */
export function writtenSize(value: Value, known = new Map<Value, number>()): number {
  const size =
    known.get(value) ?? operandsOf(value).reduce((sum, each) => sum + writtenSize(each, known), 1);
  known.set(value, size);
  return size;
}

/** The values that a statement itself evaluates, not those of its bodies. */
export function valuesOf(statement: Statement): readonly Value[] {
  if (statement.kind === 'if') return [statement.condition];
  if (statement.kind === 'reduce') return statement.values;
  return 'value' in statement ? [statement.value] : NONE;
}

/** The polynomials that a statement holds outside its values: bounds, an offset or an element. */
export function indicesOf(statement: Statement): readonly Polynomial[] {
  if (statement.kind === 'for') return [statement.from, statement.to];
  if (statement.kind === 'reduce') return [statement.element];
  return 'offset' in statement ? [statement.offset] : NONE;
}

export function bodiesOf(statement: Statement): readonly Body[] {
  spend(1);
  if (statement.kind === 'if') return [statement.whenTrue, statement.whenFalse];
  return 'body' in statement ? [statement.body] : NONE;
}

/** Maps what `valuesOf` gives. */
export function mapValues(statement: Statement, map: (value: Value) => Value): Statement {
  if (statement.kind === 'if') return { ...statement, condition: map(statement.condition) };
  if (statement.kind === 'reduce') {
    return { ...statement, values: statement.values.map((value) => map(value)) };
  }
  return 'value' in statement ? { ...statement, value: map(statement.value) } : statement;
}

/** Maps what `indicesOf` gives. */
export function mapIndices(
  statement: Statement,
  map: (index: Polynomial) => Polynomial,
): Statement {
  if (statement.kind === 'for') {
    return { ...statement, from: map(statement.from), to: map(statement.to) };
  }
  if (statement.kind === 'reduce') return { ...statement, element: map(statement.element) };
  return 'offset' in statement ? { ...statement, offset: map(statement.offset) } : statement;
}

export function mapBodies(statement: Statement, map: (body: Body) => Body): Statement {
  spend(1);
  if (statement.kind === 'if') {
    return { ...statement, whenTrue: map(statement.whenTrue), whenFalse: map(statement.whenFalse) };
  }
  return 'body' in statement ? { ...statement, body: map(statement.body) } : statement;
}

/** Rewrites every statement, inner ones first. */
export function rewriteBody(body: Body, rewrite: (statement: Statement) => Statement | Body): Body {
  const inBody = (statements: Body): Body => {
    const rewritten: Statement[] = [];
    for (const each of statements) {
      const result = rewrite(mapBodies(each, inBody));
      if ('kind' in result) rewritten.push(result);
      else for (const part of result) rewritten.push(part);
    }
    return rewritten;
  };
  return inBody(body);
}

/** Rewrites every node of every value in a body, operands first. */
export function rewriteValues(body: Body, rewrite: (node: Value) => Value): Body {
  return rewriteBody(body, (each) => mapValues(each, (value) => rewriteValue(value, rewrite)));
}

/** Visits every statement in program order, parents first. */
export function visitBody(body: Body, visit: (statement: Statement) => void): void {
  // This runs more than anything else, and mostly before V8 has optimised iterators and lists away.
  spend(body.length);
  for (let at = 0; at < body.length; at++) {
    const statement = body[at] as Statement;
    visit(statement);
    if (statement.kind === 'if') {
      visitBody(statement.whenTrue, visit);
      visitBody(statement.whenFalse, visit);
    } else if ('body' in statement) visitBody(statement.body, visit);
  }
}

export function someStatement(body: Body, test: (statement: Statement) => boolean): boolean {
  return body.some(
    (each) => test(each) || bodiesOf(each).some((inner) => someStatement(inner, test)),
  );
}

/** `visitValue` over what `valuesOf` gives. */
export function visitNodesOf(statement: Statement, visit: (node: Value) => void): void {
  for (const value of valuesOf(statement)) visitValue(value, visit);
}

export function someNodeOf(statement: Statement, test: (node: Value) => boolean): boolean {
  return valuesOf(statement).some((value) => someNode(value, test));
}

export function visitNodesIn(body: Body, visit: (node: Value) => void): void {
  visitBody(body, (statement) => visitNodesOf(statement, visit));
}

export function someNodeIn(body: Body, test: (node: Value) => boolean): boolean {
  return someStatement(body, (statement) => someNodeOf(statement, test));
}

/** Visits every polynomial in a body: bounds, offsets and integer values. */
export function visitIndicesIn(body: Body, visit: (index: Polynomial) => void): void {
  visitBody(body, (statement) => {
    for (const each of indicesOf(statement)) visit(each);
    visitNodesOf(statement, (node) => {
      if (node.kind === 'index') visit(node.index);
      if (node.kind === 'load') visit(node.offset);
    });
  });
}
