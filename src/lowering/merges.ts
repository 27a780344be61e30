// When a loop moves, one thread receives all that the team would have accumulated. That is the same
// answer only if the program merges the threads' shares before it looks at them. A static schedule
// fixes each share, and programs rely on that: a two-pass prefix sum does, and so does a report of
// each thread's work. This follows the shares through the C to see where they end up.

import { clausesOf, hasConstruct } from '../frontend/directive.js';
import type { Span } from '../frontend/span.js';
import type { Expression, ExpressionOf, Variable } from '../frontend/tree.js';
import type { WorksharingLoop } from '../frontend/unit.js';
import { childrenOf, isExpression, someNode, type Node } from '../frontend/walk.js';
import type { ReductionOperator } from '../ir/statement.js';
import { overlaps } from '../normalise/knowledge.js';
import {
  calleeName,
  mentionsOf,
  rootVariable,
  sameExpression,
  withoutConversions,
} from './mentions.js';
import { definitionOf, type Program } from './program.js';
import {
  definitionsOf,
  enclosingRegion,
  isPerThread,
  isThreadStatic,
  scopesOf,
  tellsThread,
} from './thread-ownership.js';

/** With `min`, `max`, `|`, `&` and flags, merging a share twice does no harm. */
type Algebra = '+' | '*' | '^' | 'idempotent';

interface Position {
  /** The innermost `critical` or `atomic`, or else loop, in which shares may be merged. */
  readonly merging?: Node | undefined;
  readonly isLocked?: boolean;
  /** Inside another worksharing loop. */
  readonly isSharedOut?: boolean;
  readonly depth: number;
}

const IGNORING = /^(__builtin_)?(free|memset|bzero)$/;
const CHOOSING = /^(__builtin_)?(fmax|fmin|fabs|abs)[fl]?$/;
const DEEPEST_CALL = 3;

/** Where the program uses one thread's share of `variable` on its own, if it may. */
export function unmergedUse(
  site: WorksharingLoop,
  program: Program,
  variable: Variable,
  operator: ReductionOperator,
): Span | undefined {
  const policy = clausesOf(site.statement.directive, 'schedule')[0]?.policy;
  if (policy === 'dynamic' || policy === 'guided') return undefined;
  const algebra =
    operator === '+' || operator === '*' || operator === '^' ? operator : 'idempotent';
  return new Shares(site, program, algebra).follow(variable);
}

class Shares {
  /** Variables that hold a share, or point to one. */
  private readonly holders = new Set<Variable>();
  private seen: Span | undefined;

  constructor(
    private readonly site: WorksharingLoop,
    private readonly program: Program,
    private readonly algebra: Algebra,
  ) {}

  follow(variable: Variable): Span | undefined {
    this.hold(variable, this.site.statement.span);
    for (let known = 0; known < this.holders.size && !this.seen;) {
      known = this.holders.size;
      for (const scope of new Set([...this.holders].flatMap((each) => this.lifetimeOf(each)))) {
        this.visit(scope, { depth: 0 });
      }
    }
    return this.seen;
  }

  private lifetimeOf(variable: Variable): Node[] {
    if (variable.owner && variable.owner !== this.site.function) return [];
    const region = enclosingRegion(this.site)?.body;
    const isRegional = region && !isThreadStatic(variable) && isPerThread(this.site, variable);
    return isRegional
      ? [region]
      : scopesOf(variable, this.program.unit).filter((each) => mentionsOf(each).used.has(variable));
  }

  private hold(variable: Variable | undefined, span: Span): void {
    if (!variable || (variable.isParameter && variable.type.kind === 'pointer')) this.seen ??= span;
    if (!variable || this.holders.has(variable)) return;
    this.holders.add(variable);
    if (variable.type.kind !== 'pointer') return;
    for (const value of definitionsOf(variable, scopesOf(variable, this.program.unit))) {
      const owner = rootVariable(value);
      if (owner) this.hold(owner, span);
    }
  }

  private visit(node: Node, position: Position): void {
    if (node === this.site.statement) return;
    if (isExpression(node)) return void this.flow(node, position);
    switch (node.kind) {
      case 'declaration':
        for (const variable of node.variables) {
          const isGiven = variable.initializer?.some(({ value }) => this.flow(value, position));
          if (isGiven) this.hold(variable, variable.span);
        }
        return;
      case 'if':
        this.test(node.condition, node, position);
        for (const branch of [node.then, node.otherwise]) if (branch) this.visit(branch, position);
        return;
      case 'expression':
        return void this.flow(node.expression, position);
      case 'directive':
        if (['critical', 'atomic'].some((name) => hasConstruct(node.directive, name)))
          return this.visitParts(node, { ...position, merging: node, isLocked: true });
        return this.visitParts(
          node,
          hasConstruct(node.directive, 'for') ? { ...position, isSharedOut: true } : position,
        );
      case 'for':
      case 'while':
      case 'do':
        return this.visitParts(node, position.isLocked ? position : { ...position, merging: node });
      case 'asm':
      case 'unparsed':
        return void (this.seen ??= node.span);
      default:
        return this.visitParts(node, position);
    }
  }

  /** A bound, a selector or a returned value looks at the share itself. */
  private visitParts(node: Node, position: Position): void {
    for (const child of childrenOf(node)) {
      if (!isExpression(child)) this.visit(child, position);
      else if (this.flow(child, position)) this.seen ??= child.span;
    }
  }

  /** A merge may compare maxima, or skip a share that is zero. */
  private test(condition: Expression, statement: Node, position: Position): void {
    const bare = withoutConversions(condition);
    const isZeroTest = bare.kind === 'compare' && isZero(bare.right);
    if (!this.flow(isZeroTest ? bare.left : bare, position)) return;
    const isMerging = this.algebra === 'idempotent' || position.merging !== undefined;
    const reports = someNode(
      statement,
      (each) =>
        each.kind === 'call' && isLibraryCall(each) && !CHOOSING.test(calleeName(each) ?? ''),
    );
    const counts =
      this.algebra === 'idempotent' &&
      someNode(statement, (each) => each.kind === 'update' && each.operator === '+');
    if (!isMerging || reports || counts) this.seen ??= condition.span;
  }

  /** Whether the value is a share, as opposed to something that all shares went into. */
  private flow(expression: Expression, position: Position): boolean {
    if (expression.kind === 'variable') return this.holders.has(expression.variable);
    if (expression.kind === 'assign' || expression.kind === 'update')
      return this.store(expression, position);
    if (expression.kind === 'call') return this.call(expression, position);
    if (expression.kind === 'statements')
      for (const each of expression.body) this.visit(each, position);
    const operands = childrenOf(expression).filter(isExpression);
    const shares = operands.map((each) => this.flow(each, position));
    if (!shares.includes(true)) return false;
    const testsPointer =
      expression.type.kind === 'integer' &&
      operands[0]?.type.kind === 'pointer' &&
      expression.kind !== 'dereference';
    if (testsPointer) return false;
    if (!this.keepsShare(expression, shares, position)) this.seen ??= expression.span;
    return true;
  }

  /** Whether merging the results equals applying the operation to the merged shares. */
  private keepsShare(
    expression: Expression,
    [left, right]: readonly boolean[],
    position: Position,
  ): boolean {
    switch (expression.kind) {
      case 'offset':
        return !right;
      case 'convert':
        return expression.type.kind !== 'integer' || expression.operand.type.kind === 'integer';
      case 'binary': {
        const { operator } = expression;
        const scales =
          operator === '*'
            ? left !== right
            : operator === '/' && !right && expression.type.kind !== 'integer';
        return (
          this.combines(operator) ||
          (this.algebra === '+' &&
            scales &&
            this.isUniform(left ? expression.right : expression.left, position))
        );
      }
      case 'unary':
        return expression.operator === '-' || this.algebra === 'idempotent';
      case 'compare':
      case 'logical':
      case 'conditional':
        return this.algebra === 'idempotent';
      default:
        return true;
    }
  }

  /** Whether a factor is the same for every thread's share. */
  private isUniform(factor: Expression, { merging }: Position): boolean {
    const varies = merging && overlaps(mentionsOf(factor).used, mentionsOf(merging).assigned);
    return !varies && !tellsThread(factor, this.program.unit);
  }

  private combines(operator: string): boolean {
    if (this.algebra === 'idempotent') return operator === '|' || operator === '&';
    return operator === this.algebra || (operator === '-' && this.algebra === '+');
  }

  private store(change: ExpressionOf<'assign' | 'update'>, position: Position): boolean {
    const { target, value, span } = change;
    const wasShare = this.flow(target, position);
    if (!this.flow(value, position)) return wasShare;
    if (change.kind === 'update' && !this.combines(change.operator)) this.seen ??= span;
    if (wasShare || this.isMerge(change, position)) return true;
    // Which iterations get this share depends on the schedule.
    if (position.isSharedOut) this.seen ??= span;
    this.hold(rootVariable(target), span);
    return true;
  }

  private isMerge(
    change: ExpressionOf<'assign' | 'update'>,
    { merging, isLocked, isSharedOut }: Position,
  ): boolean {
    const { site, program } = this;
    const { target } = change;
    const total = rootVariable(target);
    const isOwn = total && total.type.kind !== 'pointer' && isPerThread(site, total);
    if (!total || isOwn || tellsThread(target, program.unit)) return false;
    const givesOwn =
      tellsThread(change.value, program.unit) ||
      [...mentionsOf(change.value).used].some(
        (each) => this.holders.has(each) && isPerThread(site, each),
      );
    if (givesOwn && isSharedOut) return false;
    if (this.algebra === 'idempotent') return true;
    if (givesOwn && !isLocked) return false;
    const accumulates =
      change.kind === 'update' || someNode(change.value, (each) => sameExpression(each, target));
    // A running total that is read on the way gives each thread its place in some order.
    const readsTotal = (node: Node): boolean => {
      if (node.kind === 'assign' || node.kind === 'update') {
        if (rootVariable(node.target) === total) return false;
      }
      return (
        (isExpression(node) && sameExpression(node, target)) || childrenOf(node).some(readsTotal)
      );
    };
    return accumulates && merging !== undefined && !readsTotal(merging);
  }

  private call(site: ExpressionOf<'call'>, position: Position): boolean {
    const shares = site.arguments.map((each) => this.flow(each, position));
    const name = calleeName(site) ?? '';
    if (!shares.includes(true) || IGNORING.test(name)) return false;
    if (CHOOSING.test(name) && this.algebra === 'idempotent') return true;
    const callee =
      site.callee.kind === 'function' && !isLibraryCall(site) ? site.callee.function : undefined;
    const definition = callee && definitionOf(this.program, callee)?.definition;
    if (!definition || position.depth >= DEEPEST_CALL) {
      this.seen ??= site.span;
      return false;
    }
    definition.parameters.forEach((each, at) => shares[at] && this.holders.add(each));
    // A function that picks the greater of two returns a share, and its caller goes on with that.
    const isChoice =
      this.algebra === 'idempotent' && !mentionsOf(definition.body).kinds.has('call');
    const before = this.seen;
    this.visit(definition.body, { ...position, depth: position.depth + 1 });
    if (isChoice) this.seen = before;
    return isChoice;
  }
}

function isLibraryCall({ callee }: ExpressionOf<'call'>): boolean {
  return callee.kind === 'function' && callee.function.system;
}

function isZero(expression: Expression): boolean {
  const bare = withoutConversions(expression);
  return (bare.kind === 'integer' || bare.kind === 'floating') && Number(bare.value) === 0;
}
