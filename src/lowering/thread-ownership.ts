// Which variables each thread of a team has its own of, and which of those depend on the thread.

import { clausesOf, hasConstruct, type Directive } from '../frontend/directive.js';
import type { Expression, StatementOf, Variable } from '../frontend/tree.js';
import type { Unit, WorksharingLoop } from '../frontend/unit.js';
import { someNode, walk, type Node } from '../frontend/walk.js';
import { calleeName, mentionsOf, namedVariable, withoutConversions } from './mentions.js';

export function isAutomatic({ storage }: Variable): boolean {
  return storage === 'automatic' || storage === 'register';
}

export function isThreadStatic({ storage }: Variable): boolean {
  return storage === 'threadprivate' || storage === 'thread-local';
}

export function isInTeam(site: WorksharingLoop): boolean {
  return !hasConstruct(site.statement.directive, 'parallel');
}

export function listedIn(
  directive: Directive,
  kind: 'private' | 'firstprivate' | 'lastprivate' | 'shared' | 'copyin',
): Variable[] {
  return clausesOf(directive, kind).flatMap((clause) => clause.variables);
}

export function enclosingRegion(site: WorksharingLoop): StatementOf<'directive'> | undefined {
  return site.ancestors.findLast(
    (each): each is StatementOf<'directive'> =>
      each.kind === 'directive' && hasConstruct(each.directive, 'parallel'),
  );
}

/** Whether each thread that reaches the loop has its own copy, the loop's clauses aside. */
export function isPerThread(site: WorksharingLoop, variable: Variable): boolean {
  if (isThreadStatic(variable)) return true;
  if (!isInTeam(site)) return false;
  const region = enclosingRegion(site);
  if (!region) return isAutomatic(variable);
  const { directive, span } = region;
  const isInside =
    variable.owner === site.function &&
    variable.span.start >= span.start &&
    variable.span.start < span.end;
  if (isInside) return isAutomatic(variable);
  const reduced = clausesOf(directive, 'reduction').flatMap((clause) =>
    clause.items.map((item) => item.variable),
  );
  const listed = [
    ...listedIn(directive, 'private'),
    ...listedIn(directive, 'firstprivate'),
    ...reduced,
  ];
  return listed.includes(variable) || defaultSharing(directive, variable) !== 'shared';
}

export function defaultSharing(
  directive: Directive,
  variable: Variable,
): 'shared' | 'private' | 'firstprivate' {
  const sharing = clausesOf(directive, 'default')[0]?.sharing;
  const isPrivate = sharing === 'private' || sharing === 'firstprivate';
  return isPrivate && !listedIn(directive, 'shared').includes(variable) ? sharing : 'shared';
}

/** Every value that the code assigns to a variable. */
export function definitionsOf(variable: Variable, scopes: readonly Node[]): Expression[] {
  const found = variable.initializer?.map((entry) => entry.value) ?? [];
  for (const scope of scopes.filter((each) => mentionsOf(each).assigned.has(variable))) {
    walk(scope, (node) => {
      const isChange = node.kind === 'assign' || node.kind === 'update';
      if (isChange && namedVariable(node.target) === variable) found.push(node.value);
    });
  }
  return found;
}

export function scopesOf(variable: Variable, unit: Unit): Node[] {
  const functions = variable.owner ? [variable.owner] : unit.functions;
  return functions.flatMap((each) => each.definition?.body ?? []);
}

/** Whether a per-thread variable is computed from the thread's number or from its own arrays. */
export function dependsOnThread(
  site: WorksharingLoop,
  variable: Variable,
  unit: Unit,
  seen = new Set<Variable>(),
): boolean {
  if (seen.has(variable) || !isPerThread(site, variable)) return false;
  seen.add(variable);
  const isTelling = (node: Node): boolean => {
    if (node.kind === 'call') return calleeName(node) === 'omp_get_thread_num';
    if (node.kind !== 'variable') return false;
    const isOwnArray =
      variable.type.kind === 'pointer' &&
      node.variable.type.kind === 'array' &&
      isPerThread(site, node.variable);
    return isOwnArray || dependsOnThread(site, node.variable, unit, seen);
  };
  return definitionsOf(variable, scopesOf(variable, unit)).some((value) =>
    someNode(value, isTelling),
  );
}

/** Whether an expression involves the thread's number, even through variables of other scopes. */
export function tellsThread(
  expression: Expression,
  unit: Unit,
  seen = new Set<Variable>(),
): boolean {
  return someNode(expression, (node) => {
    if (node.kind === 'call') return calleeName(node) === 'omp_get_thread_num';
    if (node.kind !== 'variable' || seen.has(node.variable) || !isAutomatic(node.variable))
      return false;
    seen.add(node.variable);
    return definitionsOf(node.variable, scopesOf(node.variable, unit)).some((value) =>
      tellsThread(value, unit, seen),
    );
  });
}

/** An allocation of `sizes[0] * sizes[1] * ...` bytes. */
export interface Allocation {
  readonly sizes: readonly Expression[];
  readonly isCleared: boolean;
}

/** The one allocation that a pointer ever receives, if so. */
export function soleAllocation(variable: Variable, unit: Unit): Allocation | undefined {
  const isNull = (value: Expression): boolean => withoutConversions(value).kind === 'integer';
  const [only, ...others] = definitionsOf(variable, scopesOf(variable, unit)).filter(
    (value) => !isNull(value),
  );
  return only && others.length === 0 && !variable.isParameter ? allocationOf(only) : undefined;
}

export function allocationOf(value: Expression): Allocation | undefined {
  const site = withoutConversions(value);
  if (site.kind !== 'call') return undefined;
  const name = calleeName(site)?.replace(/^__builtin_/, '');
  if (name === 'aligned_alloc') return { sizes: site.arguments.slice(1), isCleared: false };
  const allocates = name === 'malloc' || name === 'calloc' || name === 'alloca';
  return allocates ? { sizes: site.arguments, isCleared: name === 'calloc' } : undefined;
}

/** Whether code outside the loops does more with a pointer than set it, test it and free it. */
export function isFollowedOutside(
  loops: readonly WorksharingLoop[],
  pointer: Variable,
  unit: Unit,
): boolean {
  let isFollowed = false;
  const isPointer = (node: Expression | undefined): boolean =>
    node !== undefined && namedVariable(node) === pointer;
  const visit = (node: Node): boolean => {
    if (loops.some(({ statement }) => statement === node)) return false;
    if (node.kind === 'variable') isFollowed ||= node.variable === pointer;
    if (node.kind === 'call') return calleeName(node) !== 'free' || !isPointer(node.arguments[0]);
    if (node.kind === 'unary') return !isPointer(node.operand);
    if (node.kind === 'compare') return !isPointer(node.left) && !isPointer(node.right);
    return node.kind !== 'assign' || !isPointer(node.target);
  };
  for (const scope of scopesOf(pointer, unit)) walk(scope, visit);
  return isFollowed;
}
