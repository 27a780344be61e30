// Memory that one block allocates and frees again is as private as an array declared there:
//
//   double *work = malloc(n * sizeof *work);  ...  free(work);
//
// So is memory that some paths do not free, if no pointer to it outlives the block.

import type { Expression, ExpressionOf, Statement, Variable } from '../../frontend/tree/tree.js';
import { childrenOf, isLoop, walk, type Node } from '../../frontend/tree/walk.js';
import { mayEscape } from './escape.js';
import { alwaysFails } from './calls.js';
import {
  calleeName,
  mayChange,
  mentionsOf,
  namedVariable,
  withoutConversions,
} from '../../openmp/mentions.js';
import { allocationOf, isAutomatic, type Allocation } from '../../openmp/thread-ownership.js';

export interface HeapObject extends Allocation {
  readonly pointer: Variable;
}

/** For each call that allocates or frees such memory: the allocation, or `free`. */
export type HeapCalls = Map<Expression, HeapObject | 'free'>;

export function noteHeapObjects(statements: readonly Statement[], calls: HeapCalls): void {
  const confined: { pointer: Variable; site: Expression; allocation: Allocation }[] = [];
  const objects = statements.flatMap((statement, at) =>
    assignmentsIn(statement).flatMap(([pointer, value]) => {
      const allocation = allocationOf(value);
      const end = allocation
        ? statements.findIndex((each, later) => later > at && frees(each, pointer))
        : -1;
      const site = withoutConversions(value);
      if (allocation && isConfined(pointer, statements, at)) {
        confined.push({ pointer, site, allocation });
        return [];
      }
      return allocation && end > 0
        ? { pointer, site, allocation, life: statements.slice(at + 1, end) }
        : [];
    }),
  );
  const pointers = new Set(objects.map(({ pointer }) => pointer));
  const isSound = objects.every(
    ({ pointer, life }) =>
      life.every((each) => !mayLeak(each, pointer)) && holdsOnly(pointer, pointers, life),
  );
  for (const { pointer, site, allocation } of [...confined, ...(isSound ? objects : [])]) {
    calls.set(site, { ...allocation, pointer });
    for (const statement of statements.filter((each) => each.span.start >= site.span.end))
      walk(statement, (node) => void (isFree(node, pointer) && calls.set(node, 'free')));
  }
}

/** Whether the block declares the pointer, sets it only at `at`, and lets no copy of it out. */
function isConfined(pointer: Variable, statements: readonly Statement[], at: number): boolean {
  const isDeclared = statements.some(
    (each) => each.kind === 'declaration' && each.variables.includes(pointer),
  );
  const others = statements.filter(
    (each, position) => position !== at || each.kind === 'declaration',
  );
  return (
    isDeclared &&
    isAutomatic(pointer) &&
    !others.some((each) => mayChange(mentionsOf(each), pointer)) &&
    !mayEscape(pointer, others)
  );
}

function assignmentsIn(statement: Statement): (readonly [Variable, Expression])[] {
  if (statement.kind === 'declaration') {
    return statement.variables.flatMap((each) =>
      each.type.kind === 'pointer' && each.initializer?.[0]
        ? [[each, each.initializer[0].value] as const]
        : [],
    );
  }
  if (statement.kind !== 'expression' || statement.expression.kind !== 'assign') return [];
  const { target, value } = statement.expression;
  return target.kind === 'variable' ? [[target.variable, value]] : [];
}

function isFree(node: Node, pointer: Variable): node is ExpressionOf<'call'> {
  const [argument] = node.kind === 'call' && calleeName(node) === 'free' ? node.arguments : [];
  return argument !== undefined && namedVariable(argument) === pointer;
}

function frees(statement: Statement, pointer: Variable): boolean {
  return statement.kind === 'expression' && isFree(statement.expression, pointer);
}

/** Whether control may leave with the memory still allocated, perhaps to be kept. */
function mayLeak(node: Node, pointer: Variable, isInLoop = false): boolean {
  if (node.kind === 'break' || node.kind === 'continue') return !isInLoop;
  if (node.kind === 'goto' || node.kind === 'return' || node.kind === 'label') return true;
  if (
    alwaysFails(node) ||
    (node.kind === 'block' && node.body.some((each) => frees(each, pointer)))
  )
    return false;
  const parts =
    node.kind === 'if' && testsForFailure(node.condition) ? [node.otherwise] : childrenOf(node);
  return parts.some((each) => each && mayLeak(each, pointer, isInLoop || isLoop(node)));

  function testsForFailure(condition: Expression): boolean {
    if (condition.kind === 'unary')
      return condition.operator === '!' && namedVariable(condition.operand) === pointer;
    return (
      condition.kind === 'compare' &&
      condition.operator === '==' &&
      namedVariable(condition.left) === pointer &&
      withoutConversions(condition.right).kind === 'integer'
    );
  }
}

/** The block's pointers may be swapped among themselves, as the two rows of a recurrence are. */
function holdsOnly(
  pointer: Variable,
  owners: ReadonlySet<Variable>,
  life: readonly Statement[],
  seen = new Set<Variable>(),
): boolean {
  if (seen.has(pointer)) return true;
  seen.add(pointer);
  if (life.some((each) => mentionsOf(each).addressed.has(pointer))) return false;
  const values: (Expression | undefined)[] = owners.has(pointer)
    ? []
    : (pointer.initializer?.map(({ value }) => value) ?? []);
  for (const statement of life) {
    walk(statement, (node) => {
      if (
        (node.kind === 'assign' || node.kind === 'update') &&
        namedVariable(node.target) === pointer
      )
        values.push(node.kind === 'assign' ? node.value : undefined);
    });
  }
  return (
    (owners.has(pointer) || (values.length > 0 && !pointer.isParameter)) &&
    values.every((value) => {
      const source = value && namedVariable(value);
      return source !== undefined && holdsOnly(source, owners, life, seen);
    })
  );
}
