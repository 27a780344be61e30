// Which variables each thread of a team has its own of, and which of those depend on the thread.

import { clausesOf, type Directive } from '../frontend/tree/directive.js';
import { startsIn, type Span } from '../frontend/source/span.js';
import type { Expression, FunctionDeclaration, Variable } from '../frontend/tree/tree.js';
import type { Unit, WorksharingLoop } from '../frontend/tree/unit.js';
import { someNode, walk, type Node } from '../frontend/tree/walk.js';
import { calleeName, mentionsOf, namedVariable, withoutConversions } from './mentions.js';
import { bindingOf } from './binding.js';
import { storageInTarget } from './target-data.js';
import { constructOf, isParallelRegion, type DirectiveStatement } from './construct.js';

export function isAutomatic({ storage }: Variable): boolean {
  return storage === 'automatic' || storage === 'register';
}

export function isThreadStatic({ storage }: Variable): boolean {
  return storage === 'threadprivate' || storage === 'thread-local';
}

export function isInTeam(site: WorksharingLoop): boolean {
  return bindingOf(site) === 'team';
}

export function enclosingRegion(site: WorksharingLoop): DirectiveStatement | undefined {
  return site.ancestors.findLast(isParallelRegion);
}

/** Whether each thread that reaches the loop has its own copy, the loop's clauses aside. */
export function isPerThread(site: WorksharingLoop, variable: Variable): boolean {
  if (isThreadStatic(variable)) return true;
  if (!isInTeam(site)) return false;
  const region = enclosingRegion(site);
  if (!region) return isAutomatic(variable);
  const { directive, span } = region;
  if (variable.owner === site.function && startsIn(span, variable.span))
    return isAutomatic(variable);
  const { listed } = constructOf(directive);
  const copied = [...listed.private, ...listed.firstprivate, ...listed.reduction];
  return copied.includes(variable) || defaultSharing(directive, variable) !== 'shared';
}

export function defaultSharing(
  directive: Directive,
  variable: Variable,
): 'shared' | 'private' | 'firstprivate' {
  const sharing = clausesOf(directive, 'default')[0]?.sharing;
  const isPrivate = sharing === 'private' || sharing === 'firstprivate';
  return isPrivate && !constructOf(directive).listed.shared.includes(variable) ? sharing : 'shared';
}

/** For a variable that no clause of the loop names. A task copies what its team does not share. */
export function implicitSharing(
  { statement: { directive }, ancestors }: WorksharingLoop,
  variable: Variable,
): ReturnType<typeof defaultSharing> {
  const { loop, makesTeam, listed } = constructOf(directive);
  const isStated = clausesOf(directive, 'default').length > 0 || listed.shared.includes(variable);
  if (loop !== 'taskloop' || makesTeam || isStated) return defaultSharing(directive, variable);
  for (const outer of ancestors.filter((each) => each.kind === 'directive').toReversed()) {
    const construct = constructOf(outer.directive);
    if (startsIn(outer.span, variable.span)) break;
    if (construct.privatised.includes(variable)) return 'firstprivate';
    if (defaultSharing(outer.directive, variable) !== 'shared') return 'firstprivate';
    if (construct.makesTeam || construct.makesLeague) return 'shared';
    if (storageInTarget(outer.directive, variable) === 'copy') return 'firstprivate';
  }
  return isAutomatic(variable) ? 'firstprivate' : 'shared';
}

/** Every value that the code assigns to a variable. */
function definitionsOf(variable: Variable, scopes: readonly Node[]): Expression[] {
  const found = variable.initializer?.map((entry) => entry.value) ?? [];
  for (const scope of scopes.filter((each) => mentionsOf(each).assigned.has(variable))) {
    walk(scope, (node) => {
      const isChange = node.kind === 'assign' || node.kind === 'update';
      if (isChange && namedVariable(node.target) === variable) found.push(node.value);
    });
  }
  return found;
}

function scopesOf(variable: Variable, unit: Unit): Node[] {
  const functions = variable.owner ? [variable.owner] : unit.functions;
  return functions.flatMap((each) => each.definition?.body ?? []);
}

/** Whether the only value that a per-thread variable gets is that of `omp_get_thread_num()`. */
export function isThreadNumber(site: WorksharingLoop, variable: Variable, unit: Unit): boolean {
  const scopes = scopesOf(variable, unit);
  const [only, ...others] = definitionsOf(variable, scopes);
  if (!only || others.length > 0 || !isAutomatic(variable) || variable.isParameter) return false;
  const call = withoutConversions(only);
  const isWideEnough = !someNode(
    only,
    (node) => node.kind === 'convert' && (node.type.kind !== 'integer' || node.type.size < 4),
  );
  return (
    call.kind === 'call' &&
    calleeName(call) === 'omp_get_thread_num' &&
    isWideEnough &&
    isInTeam(site) &&
    regionsAround(only.span, site.function).at(-1) === enclosingRegion(site) &&
    !scopes.some((scope) => mentionsOf(scope).addressed.has(variable) || isStepped(scope, variable))
  );
}

/** Whether the code updates a variable from its old value, or hands it from thread to thread. */
function isStepped(scope: Node, variable: Variable): boolean {
  return someNode(scope, (node) =>
    node.kind === 'directive'
      ? node.directive.clauses.some(
          (each) =>
            !['private', 'shared', 'firstprivate'].includes(each.kind) &&
            'variables' in each &&
            each.variables.includes(variable),
        )
      : node.kind === 'update' && namedVariable(node.target) === variable,
  );
}

/** The `parallel` constructs of a function that hold a place, outermost first. */
function regionsAround(place: Span, owner: FunctionDeclaration): DirectiveStatement[] {
  return regionsOf(owner).filter(({ span }) => startsIn(span, place));
}

function regionsOf({ definition }: FunctionDeclaration): DirectiveStatement[] {
  const found: DirectiveStatement[] = [];
  if (definition)
    walk(definition.body, (node) => {
      if (isParallelRegion(node)) found.push(node);
    });
  return found;
}

/** The variables that the definitions of a variable mention, and so on. */
export function sourcesOf(variable: Variable, unit: Unit): Set<Variable> {
  const found = new Set([variable]);
  for (const each of found)
    for (const value of definitionsOf(each, scopesOf(each, unit)))
      for (const used of mentionsOf(value).used) found.add(used);
  found.delete(variable);
  return found;
}

/**
 * Whether a per-thread variable is computed from the thread's number, from its own arrays, or from
 * memory that it allocated. For any other, threads are expected to agree, and that is checked.
 */
export function dependsOnThread(
  site: WorksharingLoop,
  variable: Variable,
  unit: Unit,
  seen = new Set<Variable>(),
): boolean {
  if (seen.has(variable) || !isPerThread(site, variable)) return false;
  seen.add(variable);
  const region = enclosingRegion(site)?.span;
  const isTelling = (node: Node): boolean => {
    if (node.kind === 'call') {
      const isByEach = isThreadStatic(variable) || !region || startsIn(region, node.span);
      return isByEach && (calleeName(node) === 'omp_get_thread_num' || !!allocationOf(node));
    }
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

/** Whether a variable is sure to be shared, or to get its value only from variables that are. */
export function leadsToSharedData(
  variable: Variable,
  unit: Unit,
  seen = new Set<Variable>(),
): boolean {
  const { owner, type } = variable;
  if (seen.has(variable) || type.kind === 'integer' || type.kind === 'floating') return true;
  seen.add(variable);
  if (!owner || !isAutomatic(variable)) return !isThreadStatic(variable);
  if (isSetOutsideTeams(variable, owner, unit)) return true;
  const scopes = scopesOf(variable, unit);
  if (type.kind !== 'pointer' || scopes.some((each) => mentionsOf(each).addressed.has(variable)))
    return false;
  const given = variable.isParameter ? argumentsFor(variable, owner, unit) : [];
  const isShared = (value: Expression): boolean =>
    !someNode(value, (node) =>
      node.kind === 'variable'
        ? !leadsToSharedData(node.variable, unit, seen)
        : node.kind === 'call',
    );
  return given !== undefined && [...given, ...definitionsOf(variable, scopes)].every(isShared);
}

/** Whether an automatic variable belongs to serial code, which any regions of its function share. */
function isSetOutsideTeams(variable: Variable, owner: FunctionDeclaration, unit: Unit): boolean {
  const regions = regionsOf(owner);
  const isPrivatised = regions.some(
    ({ directive, body }) =>
      constructOf(directive).listed.private.includes(variable) ||
      (body !== undefined && mentionsOf(body).assigned.has(variable)) ||
      (variable.type.kind !== 'pointer' &&
        constructOf(directive).listed.firstprivate.includes(variable)),
  );
  const hasOrphanedLoop = unit.loops.some(
    (each) => each.function === owner && isInTeam(each) && !enclosingRegion(each),
  );
  return (
    (regions.length > 0 || owner.name === 'main') &&
    !hasOrphanedLoop &&
    !isPrivatised &&
    regionsAround(variable.span, owner).length === 0
  );
}

/** What every call passes for a parameter, if all calls are in sight. */
function argumentsFor(
  parameter: Variable,
  owner: FunctionDeclaration,
  unit: Unit,
): Expression[] | undefined {
  const at = owner.definition?.parameters.indexOf(parameter) ?? -1;
  const found: Expression[] = [];
  let mentions = 0;
  for (const { definition } of unit.functions) {
    if (!definition || !mentionsOf(definition.body).functions.has(owner)) continue;
    walk(definition.body, (node) => {
      if (node.kind === 'function' && node.function === owner) mentions++;
      const argument =
        node.kind === 'call' && calleeName(node) === owner.name && node.arguments[at];
      if (argument) found.push(argument);
    });
  }
  return owner.linkage !== 'external' && mentions === found.length ? found : undefined;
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
