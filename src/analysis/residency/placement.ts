// Places the checks of one function.
//
// Code that launches nothing gets one check before it, however many loops and calls it holds. Code
// that does launch is taken apart. Where that is impossible, there is always a
// fallback: copy everything back first, and let nothing inside keep data.
//
//     for (t = 0; t < steps; t++) {      for (t = 0; t < steps; t++) {
//       for (j = 0; j < n; j++)            <the host writes u[0] to u[n - 1]>
//         u[j] = t;                        for (j = 0; j < n; j++) u[j] = t;
//       sweep(u, n);                       <the callee may keep data>, sweep(u, n);
//     }                                  }
import { contains, type Span } from '../../frontend/source/span.js';
import type {
  Block,
  Expression,
  FunctionDeclaration,
  FunctionDefinition,
  Statement,
  StatementOf,
  Variable,
} from '../../frontend/tree/tree.js';
import type { WorksharingLoop } from '../../frontend/tree/unit.js';
import { childrenOf, someNode, walk, type Node } from '../../frontend/tree/walk.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { declaredIn, type EffectFinder } from './effects.js';
import type { Exposure } from './exposure.js';
import { jumpsInto } from './follow-statements.js';
import type { Announcement, Hook } from './hooks.js';
import { hiddenCalls, isDiscarded } from './macro-calls.js';
import type { CallGraph } from './program.js';
import { ANY_EFFECTS, isHarmless, NO_EFFECTS, type Effects } from './terms.js';
import { constructOf, type DirectiveStatement } from '../../openmp/construct.js';
import { holds, type Call } from '../../openmp/mentions.js';
import { isAutomatic } from '../../openmp/thread-ownership.js';

export interface UnitFacts {
  readonly program: CallGraph;
  readonly exposure: Exposure;
  readonly loops: ReadonlyMap<Node, ParallelLoop>;
  /** By their serial loops. */
  readonly regions: ReadonlyMap<
    Node,
    { readonly site: WorksharingLoop; readonly loop: ParallelLoop }
  >;
  readonly instrumented: ReadonlySet<FunctionDeclaration>;
}

type Position = Extract<Hook, { kind: 'statement' }>['position'];

/** Memory of the frame that no guard can name, or control flow that the tree does not show. */
function defeatsGuards(node: Node): boolean {
  if (node.kind === 'unparsed') return !('type' in node);
  if (node.kind === 'asm') return /\bgoto\b/.test(node.span.text);
  if (node.kind === 'function') return /^(?:__builtin_)?alloca/.test(node.function.name);
  if (node.kind === 'declaration')
    return node.variables.some(({ attributes }) => attributes.has('cleanup'));
  if (node.kind !== 'address' && node.kind !== 'decay') return false;
  let object = node.operand;
  while (object.kind === 'member') object = object.object;
  return object.kind === 'compoundLiteral' || object.kind === 'call';
}

export class Placement {
  readonly hooks: Hook[] = [];
  /** The sites that keep their data. */
  readonly kept: Node[] = [];
  private readonly jumps: { readonly from: Span; readonly to: Span }[];
  /** How many places so far may leave data on the device. */
  private keepers = 0;

  constructor(
    private readonly facts: UnitFacts,
    private readonly declaration: FunctionDeclaration,
    private readonly definition: FunctionDefinition,
    private finder: EffectFinder,
  ) {
    const marks: StatementOf<'label' | 'goto'>[] = [];
    walk(
      definition.body,
      (node) => void ((node.kind === 'label' || node.kind === 'goto') && marks.push(node)),
    );
    const labels = new Map(
      marks.flatMap((mark) => (mark.kind === 'label' ? [[mark.label, mark.span]] : [])),
    );
    this.jumps = marks.flatMap(({ kind, label, span }) => {
      const to = labels.get(label);
      return kind === 'goto' && to ? { from: span, to } : [];
    });
  }

  /** If not, it is a helper: it puts nothing on the device, so it needs no scope and no guards. */
  private get launches(): boolean {
    return this.facts.program.isLaunching(this.declaration);
  }

  /** False if the function cannot be instrumented. */
  place(registered: boolean): boolean {
    const { body, parameters } = this.definition;
    const { declaration, facts } = this;
    const { unit } = facts.program;
    const brace = unit.spanOf(body.span.start, body.span.start + 1);
    const hidden =
      unit.macros.has(declaration.name) || parameters.some(({ name }) => name === declaration.name);
    if (!brace.place || (registered && hidden) || someNode(body, defeatsGuards)) return false;
    if (!this.launches) return this.block(body);
    const guarded = parameters.filter((parameter) => facts.exposure.has(parameter));
    this.hooks.push({ kind: 'enter', span: brace, function: declaration, guarded });
    return this.block(body, declaration.name === 'main');
  }

  /** Whether control can get into a range other than at its start. */
  private isEntered(range: Pick<Span, 'start' | 'end'>, statements: readonly Statement[]): boolean {
    return (
      this.jumps.some(({ from, to }) => contains(range, to) && !contains(range, from)) ||
      statements.some(jumpsInto)
    );
  }

  /** Undoes what `attempt` placed if it fails. */
  private tryTo(attempt: () => boolean): boolean {
    const [hooks, kept, { keepers, finder }] = [this.hooks.length, this.kept.length, this];
    if (attempt()) return true;
    this.hooks.length = hooks;
    this.kept.length = kept;
    Object.assign(this, { keepers, finder });
    return false;
  }

  /** The statements of a block, with those that one macro makes joined into one. */
  private piecesOf({ body }: Block): { whole: Statement; parts: Statement[] }[] {
    const pieces: { whole: Statement; parts: Statement[] }[] = [];
    let parts: Statement[] = [];
    for (const statement of body) {
      parts.push(statement);
      const span = this.facts.program.unit.spanOf(
        (parts[0] ?? statement).span.start,
        statement.span.end,
      );
      if (!span.place && statement !== body.at(-1)) continue;
      pieces.push({
        whole: parts.length === 1 ? statement : { kind: 'block', body: parts, span },
        parts,
      });
      parts = [];
    }
    return pieces;
  }

  /** `idle` says that nothing is on the device at its start. */
  private block(block: Block, idle = false): boolean {
    const { program, exposure } = this.facts;
    const scopes: { span: Span; guarded: Variable[]; keepers: number; later: Statement[] }[] = [];
    for (const { whole, parts } of this.piecesOf(block)) {
      const { keepers } = this;
      idle &&=
        !program.launches(whole) &&
        !someNode(whole, (node) => node.kind === 'label' || this.isAnnounced(node));
      const position = parts[0]?.kind === 'declaration' ? 'among declarations' : 'in block';
      if (!idle && !this.statement(whole, position, parts.length === 1)) return false;
      for (const { later } of scopes) later.push(whole);
      const guarded = parts
        .flatMap((part) => (part.kind === 'declaration' ? part.variables : []))
        .filter((variable) => variable.storage === 'automatic' && exposure.has(variable));
      if (guarded.length > 0) scopes.push({ span: whole.span, guarded, keepers, later: [] });
    }
    for (const { span, guarded, keepers, later } of scopes) {
      if (keepers === this.keepers) continue;
      if (!span.place || this.isEntered({ start: span.end, end: block.span.end }, later))
        return false;
      this.hooks.push({ kind: 'guard', span, guarded });
    }
    return true;
  }

  private statement(statement: Statement, position: Position = 'alone', divisible = true): boolean {
    const entered = this.isEntered(statement.span, [statement]);
    const launches = this.facts.program.launches(statement);
    const effects = launches || entered ? ANY_EFFECTS : this.finder.ofStatement(statement);
    if (isHarmless(effects)) return true;
    // Checks inside branches cost nothing when the branch is not taken.
    const worthwhile = launches || entered || this.hasBranchesOrAnnounces(statement);
    const placed = (inside: () => boolean): boolean =>
      this.tryTo(() => this.regionAt(statement, position) && inside());
    if (launches && !entered && placed(() => this.intercept(statement, position))) return true;
    if (divisible && worthwhile && placed(() => this.takeApart(statement, position))) return true;
    return !entered && this.checkBefore(statement, effects, position);
  }

  /** If the statement is a region, its site comes first, and then the checks for when that declines. */
  private regionAt(statement: Statement, position: Position): boolean {
    const { site, loop } = this.facts.regions.get(statement) ?? {};
    if (!site?.firstTest || !loop) return true;
    if (loop.inTeam && this.facts.program.hasTasks) return false;
    const { start, limit } = site.firstTest;
    this.kept.push(site.statement);
    this.keepers++;
    const effects = this.finder.ofSite(site.statement, loop, [start, limit]);
    return this.checkBefore(statement, effects, position);
  }

  private intercept(statement: Statement, position: Position): boolean {
    const { program, exposure } = this.facts;
    const hidden = hiddenCalls(program, statement);
    // There is no room for the guard of a variable that a macro declares.
    if (!hidden || declaredIn(statement).some((variable) => exposure.has(variable))) return false;
    const [before, after] = this.finder.aroundHidden(statement, [...hidden.values()].flat());
    if (!this.checkBefore(statement, before, position)) return false;
    for (const [callee, calls] of hidden) {
      const [call] = calls;
      const announcement = call && this.directAnnouncement(callee, statement.span);
      if (!announcement) return false;
      const argumentCount = call.arguments.length;
      const isVoid = call.type.kind === 'void' || calls.every((it) => isDiscarded(it, statement));
      const { name } = callee;
      const { span } = statement;
      this.hooks.push({
        kind: 'intercept',
        span,
        name,
        argumentCount,
        announcement,
        after,
        isVoid,
      });
      this.countKeeper(announcement);
    }
    return true;
  }

  private hasBranchesOrAnnounces(statement: Statement): boolean {
    if (statement.kind === 'directive')
      return constructOf(statement.directive).kind === 'one-thread';
    if (statement.kind === 'if' || statement.kind === 'block') return true;
    const simple = ['expression', 'return', 'declaration'].includes(statement.kind);
    return simple && someNode(statement, (node) => this.isAnnounced(node));
  }

  private checkBefore(
    { span, kind }: Statement,
    effects: Effects,
    position: Position,
    guarded: Variable[] = [],
  ): boolean {
    if (isHarmless(effects) && guarded.length === 0) return true;
    if (!span.place || (position === 'alone' && kind === 'declaration')) return false;
    this.hooks.push({ kind: 'statement', span, effects, position, guarded });
    return true;
  }

  private takeApart(statement: Statement, position: Position | 'clause'): boolean {
    if (statement.kind === 'block') return this.block(statement);
    if (statement.kind === 'directive' && position !== 'clause')
      return this.construct(statement, position);
    if (statement.kind === 'asm') return false;
    if (position !== 'clause' && this.plainCall(statement, position)) return true;
    if (statement.kind === 'declaration') return this.declarationParts(statement, position);
    return childrenOf(statement).every((child) => {
      if ('type' in child) return this.expression(child);
      // Nothing can be put before the first clause of a `for`.
      const isClause = statement.kind === 'for' && child === statement.init;
      return isClause ? this.takeApart(child, 'clause') : this.statement(child);
    });
  }

  /** `f(...);` and `x = f(...);` are announced on lines of their own, which leaves the user's intact. */
  private plainCall(statement: Statement, position: Position): boolean {
    if (statement.kind !== 'expression' || !statement.span.place) return false;
    const { expression, span } = statement;
    let call =
      expression.kind === 'assign' && expression.target.kind === 'variable'
        ? expression.value
        : expression;
    while (call.kind === 'convert') call = call.operand;
    const announcement = this.announcementOf(call);
    if (
      call.kind !== 'call' ||
      !announcement ||
      !isHarmless(this.finder.around(expression, [call]))
    )
      return false;
    this.hooks.push({
      kind: 'statement',
      span,
      effects: this.finder.ofCall(call, announcement.kind === 'unknown'),
      position,
      guarded: [],
      announcement,
    });
    this.countKeeper(announcement);
    return true;
  }

  private declarationParts(
    { variables, lengths }: StatementOf<'declaration'>,
    position: Position | 'clause',
  ): boolean {
    const live = variables.filter(isAutomatic);
    // Only a block has room for a guard, and an initializer before it must not launch.
    if (
      live.some((variable) => this.facts.exposure.has(variable)) &&
      (position !== 'among declarations' || live.length > 1)
    )
      return false;
    const values = live.flatMap(({ initializer }) => (initializer ?? []).map(({ value }) => value));
    return [...lengths.map(({ expression }) => expression), ...values].every((value) =>
      this.expression(value),
    );
  }

  private construct(construct: DirectiveStatement, position: Position): boolean {
    const { program, exposure, loops } = this.facts;
    const { directive, body } = construct;
    const loop = loops.get(construct);
    if (loop) {
      if (loop.inTeam && program.hasTasks) return false;
      this.kept.push(construct);
      this.keepers++;
      return this.checkBefore(construct, this.finder.ofSite(construct, loop), position);
    }
    const writesAtItsEnd = directive.clauses.some(
      (clause) =>
        clause.kind === 'copyprivate' ||
        (clause.kind === 'reduction' && clause.items.some(({ sections }) => sections.length > 0)),
    );
    const { kind, privatised } = constructOf(directive);
    if (!body || writesAtItsEnd || (kind !== 'region' && kind !== 'one-thread')) return false;
    const outer = this.finder;
    const copies = privatised.filter(
      (variable) => variable.storage !== 'threadprivate' && exposure.has(variable),
    );
    if (!this.checkBefore(construct, outer.ofClauses(construct), position)) return false;
    this.finder = outer.inside(construct);
    const placed =
      this.checkBefore(body, NO_EFFECTS, 'alone', program.launches(body) ? copies : []) &&
      this.statement(body);
    this.finder = outer;
    return placed;
  }

  private announcementOf(node: Node): Announcement | undefined {
    const { program } = this.facts;
    if (node.kind !== 'call' || !node.span.place || program.library(node)) return undefined;
    const { callee } = node;
    // Another announced call among the arguments would take this one's announcement.
    const disturbs = (inner: Node): boolean =>
      inner.kind === 'call' &&
      (program.callLaunches(inner) || this.announcementOf(inner)?.kind === 'unknown');
    if (childrenOf(node).some((operand) => someNode(operand, disturbs))) return undefined;
    if (callee.kind === 'function') return this.directAnnouncement(callee.function, node.span);
    // Its text is evaluated a second time.
    const { text } = callee.span;
    const hasEffects = (inner: Node): boolean =>
      ['call', 'assign', 'update', 'statements', 'unparsed'].includes(inner.kind) ||
      ('type' in inner && Boolean(inner.type.volatile || inner.type.atomic));
    const hasMacro = text.match(/[\w$]+/g)?.some((word) => program.unit.macros.has(word));
    if (hasMacro || someNode(callee, hasEffects)) return undefined;
    return {
      kind: 'unknown',
      callee: `(${text})`,
      keeps: this.launches && program.callLaunches(node),
    };
  }

  private directAnnouncement(callee: FunctionDeclaration, at: Span): Announcement | undefined {
    const { program, instrumented } = this.facts;
    const { name, definition, system, attributes, span } = callee;
    if (instrumented.has(callee) && !program.isLaunching(callee)) return { kind: 'helper' };
    if (instrumented.has(callee))
      return name === 'main' ? undefined : { kind: 'known', function: callee };
    const declared =
      span.start < at.start && !attributes.has('implicit') && !program.unit.macros.has(name);
    return !definition && !system && declared
      ? { kind: 'unknown', callee: name, keeps: this.launches }
      : undefined;
  }

  private countKeeper({ kind }: Announcement): void {
    if (this.launches && kind !== 'helper') this.keepers++;
  }

  private isAnnounced(node: Node): boolean {
    return this.announcementOf(node) !== undefined;
  }

  private expression(expression: Expression): boolean {
    const calls = new Map<Call, Announcement>();
    const hasStatements = holds(expression, 'statements');
    walk(expression, (node) => {
      const announcement = this.announcementOf(node);
      if (node.kind === 'call' && announcement) calls.set(node, announcement);
      return announcement === undefined;
    });
    if (hasStatements && this.facts.program.launches(expression))
      return this.checkInside(expression, ANY_EFFECTS);
    if (calls.size === 0 || hasStatements)
      return this.checkInside(expression, this.finder.ofExpression(expression));
    if (expression.kind === 'comma')
      return this.expression(expression.left) && this.expression(expression.right);
    const around = this.finder.around(expression, [...calls.keys()]);
    if (!this.checkInside(expression, around)) return false;
    for (const [call, announcement] of calls) {
      const after = calls.size === 1 && isHarmless(around) ? undefined : around;
      const before = this.finder.ofCall(call, announcement.kind === 'unknown');
      this.hooks.push({
        kind: 'call',
        span: call.span,
        announcement,
        before,
        after,
        isVoid: call.type.kind === 'void',
      });
      this.countKeeper(announcement);
    }
    return true;
  }

  private checkInside({ span }: Expression, effects: Effects): boolean {
    if (isHarmless(effects)) return true;
    if (span.place) this.hooks.push({ kind: 'expression', span, effects });
    return span.place !== undefined;
  }
}
