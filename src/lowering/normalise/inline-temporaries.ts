// Folds the variables that lowering invented back into their uses, so kernels read like the source.
//
//   x = d - spread; normal = erfc(x); price = normal * 2    becomes    price = erfc(d - spread) * 2

import { assign, select } from '../../ir/build.js';
import type { Body, Statement } from '../../ir/statement.js';
import {
  indicesOf,
  mapBodies,
  mapValues,
  rewriteBody,
  rewriteValue,
  someStatement,
  visitBody,
  visitNodesOf,
} from '../../ir/traverse.js';
import { loadsOf, variablesOf, variablesWritten, writesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Variable } from '../../symbolic/variable.js';
import { overlaps } from './knowledge.js';
import type { Workspace } from './workspace.js';

/** Looking further would cost more than a rare temporary does. */
const WINDOW = 24;

export function inlineTemporaries(
  original: Body,
  { temporaries, pointers, thread }: Workspace,
): Body {
  const root = rewriteBody(original, (each) => asChoice(each, temporaries) ?? each);
  const [reads, writes] = [new Map<Variable, number>(), new Map<Variable, number>()];
  const count = (counts: Map<Variable, number>, variable: Variable, times = 1): void =>
    void counts.set(variable, (counts.get(variable) ?? 0) + times);
  // A polynomial cannot hold a value, so a variable that one mentions stays.
  const pin = (variables: Iterable<Variable>): void =>
    [...variables].forEach((each) => count(reads, each, Infinity));
  visitBody(root, (statement) => {
    for (const variable of writesOf(statement)) count(writes, variable);
    for (const index of indicesOf(statement)) pin(index.variables);
    visitNodesOf(statement, (node) => {
      if (node.kind === 'read')
        count(reads, node.variable, statement.kind === 'atomic' ? Infinity : 1);
      else if (node.kind === 'index') pin(node.index.variables);
      else if (node.kind === 'load') pin(node.offset.variables);
    });
  });

  /** Replaces all reads of the variable by its value, if they all lie in the statements that follow. */
  function inlined(statements: Statement[], at: number, variable: Variable, value: Value): boolean {
    const total = reads.get(variable) ?? 0;
    if (total === Infinity || (total > 1 && !isVariable(value, thread))) return false;
    const [operands, hasLoads] = [variablesOf(value), loadsOf(value).length > 0];
    const replaced = new Map<number, Statement>();
    let found = 0;
    for (const [offset, next] of statements.slice(at + 1, at + WINDOW).entries()) {
      const before = found;
      const changed = mapValues(next, (each) =>
        rewriteValue(each, (node) =>
          node.kind === 'read' && node.variable === variable && ++found ? value : node,
        ),
      );
      if (found > before) replaced.set(at + 1 + offset, changed);
      if (found === total) break;
      if (
        overlaps(operands, variablesWritten([next])) ||
        (hasLoads && someStatement([next], (each) => 'memory' in each))
      )
        break;
    }
    if (found < total) return false;
    for (const [position, statement] of replaced) statements[position] = statement;
    if (value.kind === 'read') count(reads, value.variable, total - 1);
    return true;
  }

  function inBody(body: Body): Body {
    const statements = body.map((each) => mapBodies(each, inBody));
    const kept: Statement[] = [];
    for (const [at, each] of statements.entries()) {
      const isCandidate =
        each.kind === 'assign' &&
        temporaries.has(each.variable) &&
        !pointers.has(each.variable) &&
        writes.get(each.variable) === 1;
      if (!isCandidate || !inlined(statements, at, each.variable, each.value)) kept.push(each);
    }
    return kept;
  }

  return inBody(root);
}

/** One in memory counts, and so does a thread's copy of it. */
function isVariable(value: Value, thread: Variable): boolean {
  return value.kind === 'read' || (value.kind === 'load' && value.offset.at(thread, 0).isZero);
}

/** `if (c) return x; else return y;` in a function that was inlined. */
function asChoice(statement: Statement, temporaries: ReadonlySet<Variable>): Statement | undefined {
  if (
    statement.kind !== 'if' ||
    statement.whenTrue.length !== 1 ||
    statement.whenFalse.length !== 1
  )
    return undefined;
  const [[first], [second]] = [statement.whenTrue, statement.whenFalse];
  if (first?.kind !== 'assign' || second?.kind !== 'assign' || first.variable !== second.variable)
    return undefined;
  const { variable } = first;
  return temporaries.has(variable)
    ? assign(variable, select(statement.condition, first.value, second.value))
    : undefined;
}
