// Facts about a unit's functions that the rest of the analysis asks for many times: which calls may
// launch kernels, and which variables a piece of code may change.
import { hasConstruct } from '../../frontend/tree/directive.js';
import type {
  Expression,
  ExpressionOf,
  FunctionDeclaration,
  FunctionDefinition,
  Variable,
} from '../../frontend/tree/tree.js';
import { sameType } from '../../frontend/tree/types.js';
import type { Unit } from '../../frontend/tree/unit.js';
import { childrenOf, walk, type Node } from '../../frontend/tree/walk.js';
import { libraryCall, unreliableBeside, type LibraryCall } from './library.js';

export type Call = ExpressionOf<'call'>;

/** The variable that an lvalue is part of, when no pointer variable leads to it. */
export function rootOf(place: Expression): Variable | undefined {
  switch (place.kind) {
    case 'variable':
      return place.variable;
    case 'member':
      return rootOf(place.object);
    case 'part':
      return rootOf(place.operand);
    case 'dereference': {
      const base = baseOf(place.pointer);
      return base.kind === 'decay' || base.kind === 'address' ? rootOf(base.operand) : undefined;
    }
    default:
      return undefined;
  }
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

/** What code mentions, not counting the functions that it calls. */
interface Mentions {
  readonly variables: Set<Variable>;
  readonly changed: Set<Variable>;
  readonly callees: Set<FunctionDeclaration>;
  /** It holds a directive at which the threads of an enclosing team see each other's writes. */
  synchronises: boolean;
}

function noteChange({ changed }: Mentions, variable: Variable | undefined): void {
  if (variable) changed.add(variable);
}

function collectMentions(node: Node, mentions: Mentions, inOwnTeam: boolean): void {
  if (node.kind === 'variable') mentions.variables.add(node.variable);
  if (node.kind === 'function') mentions.callees.add(node.function);
  if (node.kind === 'assign' || node.kind === 'update') noteChange(mentions, rootOf(node.target));
  if (node.kind === 'declaration') for (const each of node.variables) noteChange(mentions, each);
  const children = childrenOf(node);
  // An address that is not used at once may be written through.
  if (node.kind !== 'dereference' && node.kind !== 'offset') {
    for (const child of children) {
      const base = 'type' in child ? baseOf(child) : child;
      if (base.kind === 'address' || base.kind === 'decay')
        noteChange(mentions, rootOf(base.operand));
    }
  }
  let own = inOwnTeam;
  if (node.kind === 'directive') {
    own ||= hasConstruct(node.directive, 'parallel');
    mentions.synchronises ||= !own && node.directive.name !== 'simd';
    for (const clause of node.directive.clauses) {
      if (clause.kind === 'reduction')
        for (const { variable } of clause.items) noteChange(mentions, variable);
      if (clause.kind !== 'shared' && clause.kind !== 'firstprivate' && 'variables' in clause) {
        for (const each of clause.variables) noteChange(mentions, each);
      }
    }
  }
  for (const child of children) collectMentions(child, mentions, own);
}

export class Program {
  /** Functions whose address is used other than to call them. */
  readonly addressed = new Set<FunctionDeclaration>();
  /** A task may run at any later barrier, long after the check that was made for it. */
  hasTasks = false;
  private readonly unreliable = new Set<RegExp>();
  private readonly defined: ReadonlySet<FunctionDeclaration>;
  private readonly launching = new Set<FunctionDeclaration>();
  private readonly mentioned = new Map<Node, Mentions>();
  private readonly launchingNodes = new Map<Node, boolean>();

  constructor(
    readonly unit: Unit,
    /** The statements of the loops that may run on a device. */
    readonly sites: ReadonlySet<Node>,
    /** The functions of other files that may launch kernels. */
    private readonly launchingElsewhere: ReadonlySet<string>,
  ) {
    this.defined = new Set(unit.functions);
    for (const root of this.roots()) walk(root, (node) => this.inspector(node));
    for (let count = -1; count < this.launching.size;) {
      count = this.launching.size;
      this.launchingNodes.clear();
      for (const declared of unit.functions) {
        if (declared.definition && this.launches(declared.definition.body))
          this.launching.add(declared);
      }
    }
  }

  /** The bodies of the unit's functions, and the initializers that can hold addresses. */
  roots(): Node[] {
    const bodies = this.unit.functions.flatMap(({ definition }) => definition?.body ?? []);
    const values = this.unit.variables.flatMap(({ type, initializer }) => {
      let element = type;
      while (element.kind === 'array') element = element.element;
      const small = element.kind === 'integer' && element.size < this.unit.target.pointerSize;
      return small || element.kind === 'floating'
        ? []
        : (initializer ?? []).map(({ value }) => value);
    });
    return [...bodies, ...values];
  }

  private inspector(node: Node): void {
    if ((node.kind === 'decay' || node.kind === 'address') && node.operand.kind === 'function') {
      this.addressed.add(node.operand.function);
    }
    if (node.kind === 'function' || node.kind === 'variable') {
      const { name } = node.kind === 'function' ? node.function : node.variable;
      const unreliable = unreliableBeside(name);
      if (unreliable) this.unreliable.add(unreliable);
    }
    if (node.kind === 'directive' && /task(?:loop)?\b|target/.test(node.directive.name))
      this.hasTasks = true;
  }

  library(call: Call): LibraryCall | undefined {
    // A program may bring its own `rand` or `free`.
    const callee = calleeOf(call);
    if (!callee || this.defined.has(callee)) return undefined;
    return [...this.unreliable].some((names) => names.test(callee.name))
      ? undefined
      : libraryCall(call);
  }

  isLaunching(callee: FunctionDeclaration): boolean {
    return callee.definition
      ? this.launching.has(callee)
      : !callee.system && this.launchingElsewhere.has(callee.name);
  }

  /** Whether running `node` is expected to launch kernels. A wrong answer costs only copies or checks. */
  launches(node: Node): boolean {
    let answer = this.launchingNodes.get(node);
    if (answer === undefined) {
      answer =
        this.sites.has(node) ||
        (node.kind === 'call' && this.callLaunches(node)) ||
        childrenOf(node).some((child) => this.launches(child));
      this.launchingNodes.set(node, answer);
    }
    return answer;
  }

  callLaunches({ callee }: Call): boolean {
    if (callee.kind === 'function') return this.isLaunching(callee.function);
    const { type } = callee;
    return [...this.addressed].some(
      (candidate) =>
        type.kind === 'pointer' &&
        sameType(candidate.type, type.target) &&
        this.isLaunching(candidate),
    );
  }

  /** The functions that `node` itself names. */
  calleesIn(node: Node): ReadonlySet<FunctionDeclaration> {
    return this.mentions(node).callees;
  }

  /** The variables that `node` and its callees name. */
  variablesReached(node: Node): Set<Variable> {
    return new Set(this.reach(node).flatMap(({ variables }) => [...variables]));
  }

  /** The variables that `node` and its callees may change, other than through an escaped address. */
  changedBy(node: Node): Set<Variable> {
    return new Set(this.reach(node).flatMap(({ changed }) => [...changed]));
  }

  synchronises(node: Node): boolean {
    return this.reach(node).some(({ synchronises }) => synchronises);
  }

  private mentions(node: Node): Mentions {
    let mentions = this.mentioned.get(node);
    if (!mentions) {
      mentions = {
        variables: new Set(),
        changed: new Set(),
        callees: new Set(),
        synchronises: false,
      };
      collectMentions(node, mentions, false);
      this.mentioned.set(node, mentions);
    }
    return mentions;
  }

  private reach(node: Node): Mentions[] {
    const reached = new Set([this.mentions(node)]);
    for (const { callees } of reached) {
      for (const callee of callees) {
        const definition = bodyOf(callee);
        if (definition) reached.add(this.mentions(definition.body));
      }
    }
    return [...reached];
  }
}
