// Follows host statements. A loop is followed once: its counter stands for all its values, and
// whatever else it changes is unknown.
import { truthValue } from '../../frontend/tree/constant.js';
import type { Clause, ReductionItem } from '../../frontend/tree/directive.js';
import type { Expression, Statement, StatementOf, Variable } from '../../frontend/tree/tree.js';
import { childrenOf, isExpression, type Node } from '../../frontend/tree/walk.js';
import { counterRange, variableOf } from './counter-range.js';
import { followAddress, followValue, sizeTerm } from './follow-expressions.js';
import { UNKNOWN } from './footprint.js';
import type { HostState } from './host-state.js';
import { mayBePostponed } from './rare-branches.js';
import { combine, type Term } from './terms.js';
import { constructOf } from '../../openmp/construct.js';
import { holds } from '../../openmp/mentions.js';
import { isAutomatic } from '../../openmp/thread-ownership.js';

const JUMPS: ReadonlySet<Statement['kind']> = new Set(['return', 'goto', 'break', 'continue']);

/** Whether a `switch` outside `node` has a case inside it. */
export function jumpsInto(node: Node): boolean {
  return node.kind === 'case' || (node.kind !== 'switch' && childrenOf(node).some(jumpsInto));
}

function isEnteredByJump(body: Statement): boolean {
  return holds(body, 'label') || jumpsInto(body);
}

function followLoop(state: HostState, loop: StatementOf<'for' | 'while' | 'do'>): void {
  const step = loop.kind === 'for' ? loop.step : undefined;
  const counter = step?.kind === 'update' ? variableOf(step.target) : undefined;
  // The start is known even where the order of other assignments is not.
  if (loop.kind === 'for') state.with({ jumpy: false }, () => followStatement(state, loop.init));
  const first = counter && state.values.get(counter);
  const start = first?.term;
  if (loop.kind === 'for' && state.jumpy) state.forgetChangesOf(loop.init);
  const parts = [loop.condition, loop.body, step].filter((part) => part !== undefined);
  const forget = (): void => parts.forEach((part) => state.forgetChangesOf(part));
  state.with({ certain: false }, () => {
    forget();
    const range =
      loop.kind === 'for' && counter && start && !isEnteredByJump(loop.body)
        ? counterRange(state, loop, counter, start)
        : undefined;
    if (loop.condition) followValue(state, loop.condition);
    forget();
    if (counter && range) state.values.set(counter, { ...first, term: range });
    followStatement(state, loop.body);
    forget();
    if (step) followValue(state, step);
    forget();
  });
}

function followBranch(state: HostState, branch: Statement | undefined): void {
  if (!branch) return;
  state.with({ certain: false }, () => followStatement(state, branch));
  state.forgetChangesOf(branch);
}

function followArm(state: HostState, arm: Statement | undefined): void {
  if (!arm || !mayBePostponed(state, arm)) return followBranch(state, arm);
  state.mayPostpone = true;
  if (!state.postponed) return followBranch(state, arm);
  state.postponed.push(arm);
  // It might leave, so nothing after it is certain.
  state.strayed = true;
}

export function touchVariable(state: HostState, mode: 'read' | 'write', variable: Variable): void {
  state.footprint.add(mode, state.addressOf(variable), undefined);
}

function followReduction(state: HostState, { variable, sections, operator }: ReductionItem): void {
  const [section] = sections;
  const { type, span } = variable;
  if (typeof operator === 'object') {
    for (const own of [operator.ompIn, operator.ompOut, operator.ompPriv, operator.ompOrig])
      state.fresh.add(own);
    const initial =
      operator.initializerCall ?? operator.ompPriv.initializer?.map(({ value }) => value);
    state.with({ certain: false, jumpy: true }, () =>
      [operator.combiner, initial ?? []].flat().map((part) => followValue(state, part)),
    );
  }
  if (!section || type.kind !== 'pointer') return touchVariable(state, 'write', variable);
  const named: Expression = { kind: 'variable', variable, type, span };
  const base = followAddress(state, {
    kind: 'dereference',
    pointer: named,
    type: type.target,
    span,
  });
  const bytes = (count: Expression | undefined): Term | undefined =>
    count && combine('*', followValue(state, count).term, sizeTerm(type.target));
  const term = section.lower ? combine('+', base.term, bytes(section.lower)) : base.term;
  state.footprint.add('write', { ...base, term }, bytes(section.length));
}

function followClause(state: HostState, clause: Clause): void {
  if (clause.kind === 'reduction') {
    for (const item of clause.items) followReduction(state, item);
  } else if ('variables' in clause && clause.kind !== 'private' && clause.kind !== 'shared') {
    const mode = clause.kind === 'firstprivate' ? 'read' : 'write';
    state.with({ inTeam: state.inTeam || clause.kind.startsWith('copy') }, () =>
      clause.variables.forEach((variable) => touchVariable(state, mode, variable)),
    );
  } else if (
    clause.kind === 'unparsed' ||
    (clause.kind === 'other' && /^(?:seq_cst|acq|release)/.test(clause.name))
  ) {
    state.footprint.addAnywhere('write');
  }
}

/** What a directive does apart from its body. */
export function followDirective(state: HostState, statement: StatementOf<'directive'>): void {
  const { directive } = statement;
  const { kind, publishesData } = constructOf(directive);
  if (publishesData) state.footprint.addAnywhere('write');
  // A critical section may publish data too, unless it serves a team, whose threads all make checks.
  if (kind === 'critical' && !state.inTeam && !state.surroundings.isInRegion)
    state.footprint.addAnywhere('write');
  for (const child of childrenOf(statement)) if (isExpression(child)) followValue(state, child);
  for (const clause of directive.clauses) followClause(state, clause);
}

/** Follows code in which a `goto` may lead anywhere. */
export function followBody(state: HostState, body: Statement): void {
  const jumpy = holds(body, 'label');
  if (jumpy) state.forgetChangesOf(body);
  state.with(jumpy ? { jumpy, certain: false } : {}, () => followStatement(state, body));
}

export function followStatement(state: HostState, statement: Statement): void {
  if (!state.step()) return;
  switch (statement.kind) {
    case 'declaration':
      for (const { expression } of statement.lengths) followValue(state, expression);
      for (const variable of statement.variables) {
        if (!isAutomatic(variable)) continue;
        if (variable.attributes.has('cleanup')) state.footprint.addAnywhere('write');
        state.fresh.add(variable);
        state.values.set(variable, UNKNOWN);
        const [value = UNKNOWN] = (variable.initializer ?? []).map((entry) =>
          followValue(state, entry.value),
        );
        if (variable.type.kind === 'integer' || variable.type.kind === 'pointer')
          state.assign(variable, value);
      }
      return;
    case 'if': {
      const truth = holds(statement, 'label', 'case') ? undefined : truthValue(statement.condition);
      followValue(state, statement.condition);
      if (truth !== false) followArm(state, statement.then);
      if (truth !== true) followArm(state, statement.otherwise);
      return;
    }
    case 'for':
    case 'while':
    case 'do':
      return followLoop(state, statement);
    case 'switch':
      followValue(state, statement.value);
      state.forgetChangesOf(statement.body);
      return state.with({ jumpy: true }, () => followBranch(state, statement.body));
    case 'directive': {
      followDirective(state, statement);
      // Threads run the body in any order, and at a barrier they see each other's assignments.
      state.forgetChangesOf(state.root);
      const inTeam = state.inTeam || constructOf(statement.directive).makesTeam;
      return state.with({ inTeam }, () => followBranch(state, statement.body));
    }
    case 'asm':
    case 'unparsed':
      return state.footprint.addAnywhere('write');
    default:
      for (const child of childrenOf(statement)) {
        if (isExpression(child)) followValue(state, child);
        else followStatement(state, child);
      }
      state.strayed ||= JUMPS.has(statement.kind);
  }
}
