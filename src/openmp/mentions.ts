// What a piece of C reads, writes and calls. One walk gathers these facts for every analysis of the
// C tree. `mentionsOf` looks at the code alone; `reachedFrom` follows its calls too.

import type {
  Expression,
  ExpressionOf,
  FunctionDeclaration,
  FunctionDefinition,
  Variable,
} from '../frontend/tree/tree.js';
import { childrenOf, isExpression, type Node } from '../frontend/tree/walk.js';
import { constructOf, isParallelRegion, variablesIn } from './construct.js';

export type Call = ExpressionOf<'call'>;

export interface Mentions {
  readonly used: ReadonlySet<Variable>;
  /** As a whole or in a member. An array's element is not counted. */
  readonly assigned: ReadonlySet<Variable>;
  /** By `&`. An array that decays is not counted. */
  readonly addressed: ReadonlySet<Variable>;
  /** Any part may get a new value: by assignment, declaration, clause, or an address passed on. */
  readonly changed: ReadonlySet<Variable>;
  /** It, or memory that it points to, is assigned or has its address passed on. */
  readonly writtenThrough: ReadonlySet<Variable>;
  readonly functions: ReadonlySet<FunctionDeclaration>;
  readonly kinds: ReadonlySet<Node['kind']>;
  /** It holds a directive at which the threads of an enclosing team see each other's writes. */
  readonly synchronises: boolean;
}

const cache = new WeakMap<Node, Mentions>();

export function mentionsOf(root: Node): Mentions {
  const mentions = cache.get(root) ?? gather(root);
  cache.set(root, mentions);
  return mentions;
}

function gather(root: Node): Mentions {
  const found = {
    used: new Set<Variable>(),
    assigned: new Set<Variable>(),
    addressed: new Set<Variable>(),
    changed: new Set<Variable>(),
    writtenThrough: new Set<Variable>(),
    functions: new Set<FunctionDeclaration>(),
    kinds: new Set<Node['kind']>(),
    synchronises: false,
  };
  const subscripted = new Set<Node>();
  const note = (set: Set<Variable>, variable: Variable | undefined): void => {
    if (variable) set.add(variable);
  };
  const visit = (node: Node, inOwnTeam: boolean): void => {
    found.kinds.add(node.kind);
    if (node.kind === 'variable') found.used.add(node.variable);
    else if (node.kind === 'function') found.functions.add(node.function);
    else if (node.kind === 'declaration') node.variables.forEach((each) => found.changed.add(each));
    else if (node.kind === 'dereference' && node.pointer.kind === 'offset')
      subscripted.add(node.pointer.pointer);
    else if (node.kind === 'address' || (node.kind === 'decay' && !subscripted.has(node))) {
      if (node.kind === 'address') note(found.addressed, enclosingVariable(node.operand));
      note(found.writtenThrough, rootVariable(node.operand));
    } else if (node.kind === 'assign' || node.kind === 'update') {
      note(found.assigned, enclosingVariable(node.target));
      note(found.changed, rootOf(node.target));
      note(found.writtenThrough, rootVariable(node.target));
    } else if (node.kind === 'directive') {
      const { kind, makesTeam } = constructOf(node.directive);
      found.synchronises ||= !inOwnTeam && !makesTeam && kind !== 'simd';
      for (const clause of node.directive.clauses)
        if (clause.kind !== 'shared' && clause.kind !== 'firstprivate')
          variablesIn(clause).forEach((each) => found.changed.add(each));
    }
    for (const child of childrenOf(node)) {
      // An address that is not used at once may be written through.
      if (isExpression(child) && node.kind !== 'dereference' && node.kind !== 'offset')
        note(found.changed, pointeeOf(child));
      visit(child, inOwnTeam || isParallelRegion(node));
    }
  };
  visit(root, false);
  return found;
}

/** Whether the code has a node of one of these kinds. */
export function holds(root: Node, ...kinds: Node['kind'][]): boolean {
  return kinds.some((kind) => mentionsOf(root).kinds.has(kind));
}

/** The mentions of the code and of every function that it may call, as far as `resolve` finds them. */
export function reachedFrom(root: Node, resolve = bodyOf): Mentions[] {
  const reached = new Set([mentionsOf(root)]);
  for (const { functions } of reached)
    for (const definition of [...functions].flatMap((callee) => resolve(callee) ?? []))
      reached.add(mentionsOf(definition.body));
  return [...reached];
}

/** The variables that the code and its callees may change, other than through an escaped address. */
export function changedBy(root: Node): Set<Variable> {
  return new Set(reachedFrom(root).flatMap(({ changed }) => [...changed]));
}

export function synchronises(root: Node): boolean {
  return reachedFrom(root).some((mentions) => mentions.synchronises);
}

export function mayChange(
  { assigned, addressed }: Pick<Mentions, 'assigned' | 'addressed'>,
  variable: Variable,
): boolean {
  return assigned.has(variable) || addressed.has(variable);
}

/** An lvalue without its selections of members and complex parts. */
function wholeObject(place: Expression): Expression {
  if (place.kind === 'member') return wholeObject(place.object);
  return place.kind === 'part' ? wholeObject(place.operand) : place;
}

/** The variable that an lvalue is, or is a member of. */
function enclosingVariable(place: Expression): Variable | undefined {
  const whole = wholeObject(place);
  return whole.kind === 'variable' ? whole.variable : undefined;
}

const ACCESS_PATH = ['dereference', 'member', 'part', 'address', 'decay', 'convert', 'offset'];

/** The variable from which an lvalue or a pointer is reached, through any number of pointers. */
function rootVariable(expression: Expression): Variable | undefined {
  if (expression.kind === 'variable') return expression.variable;
  const [inner] = ACCESS_PATH.includes(expression.kind) ? childrenOf(expression) : [];
  return inner && isExpression(inner) ? rootVariable(inner) : undefined;
}

export function withoutConversions(expression: Expression): Expression {
  return expression.kind === 'convert' ? withoutConversions(expression.operand) : expression;
}

export function namedVariable(expression: Expression): Variable | undefined {
  const bare = withoutConversions(expression);
  return bare.kind === 'variable' ? bare.variable : undefined;
}

export function calleeName(expression: Expression): string | undefined {
  return calleeOf(withoutConversions(expression))?.name;
}

/** The variable that an lvalue is part of, when no pointer variable leads to it. */
export function rootOf(place: Expression): Variable | undefined {
  const whole = wholeObject(place);
  return whole.kind === 'dereference' ? pointeeOf(whole.pointer) : enclosingVariable(whole);
}

/** A pointer without its offsets and its conversions from other pointers. */
export function baseOf(pointer: Expression): Expression {
  if (pointer.kind === 'offset') return baseOf(pointer.pointer);
  const recast =
    pointer.kind === 'convert' &&
    pointer.operand.type.kind === 'pointer' &&
    pointer.type.kind === 'pointer';
  return recast ? baseOf(pointer.operand) : pointer;
}

export function calleeOf(node: Node): FunctionDeclaration | undefined {
  return node.kind === 'call' && node.callee.kind === 'function' ? node.callee.function : undefined;
}

/** The body that a call is sure to run. */
export function bodyOf(callee: FunctionDeclaration | undefined): FunctionDefinition | undefined {
  const replaceable = callee?.attributes.has('weak') || callee?.attributes.has('gnu_inline');
  return replaceable ? undefined : callee?.definition;
}

/** The variable into which a pointer is seen to point, as in `&s.x` or `array + 1`. */
export function pointeeOf(pointer: Expression): Variable | undefined {
  const base = baseOf(pointer);
  return base.kind === 'decay' || base.kind === 'address' ? rootOf(base.operand) : undefined;
}

const DISTINGUISHING = ['kind', 'operator', 'variable', 'function', 'field', 'part'] as const;

/** Whether two expressions are written alike, parentheses aside. */
export function sameExpression(first: Node, second: Node): boolean {
  const property = (node: Node, name: string): unknown => Reflect.get(node, name);
  const names =
    first.kind === 'integer' || first.kind === 'floating' ? ['kind', 'value'] : DISTINGUISHING;
  if (names.some((name) => property(first, name) !== property(second, name))) return false;
  const [left, right] = [childrenOf(first), childrenOf(second)];
  return (
    left.length === right.length &&
    left.every((child, at) => sameExpression(child, right[at] ?? child))
  );
}
