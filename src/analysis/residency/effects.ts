// The effects of a piece of host code, as a check that stands just before it can state them.
import { clausesOf } from '../../frontend/tree/directive.js';
import type {
  Expression,
  FunctionDeclaration,
  FunctionDefinition,
  Statement,
  Variable,
} from '../../frontend/tree/tree.js';
import { childrenOf, isExpression, walk, type Node } from '../../frontend/tree/walk.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { Exposure } from './exposure.js';
import { followArguments, followDefinition, followOutsideCall } from './follow-calls.js';
import { followValue } from './follow-expressions.js';
import { followBody, followDirective, touchVariable } from './follow-statements.js';
import { pointerValue, UNKNOWN, type Value } from './footprint.js';
import { HostState, type SkippedCalls, type Surroundings } from './host-state.js';
import { continuationOf } from './macro-calls.js';
import type { CallGraph } from './program.js';
import { isWorthPostponing } from './rare-branches.js';
import { ANY_EFFECTS, fit, type Effects, type Term } from './terms.js';
import { constructOf, isParallelRegion, type DirectiveStatement } from '../../openmp/construct.js';
import {
  changedBy,
  mentionsOf,
  reachedFrom,
  synchronises,
  type Call,
} from '../../openmp/mentions.js';
import { isAutomatic, isThreadStatic } from '../../openmp/thread-ownership.js';
import { startsIn } from '../../frontend/source/span.js';

/** Whether naming `variable` inside a construct is allowed, and means what it does in a callee. */
function passesInto(construct: DirectiveStatement, variable: Variable): boolean {
  if (startsIn(construct.span, variable.span)) return true;
  if (constructOf(construct.directive).privatised.includes(variable))
    return variable.owner !== undefined;
  const { directive } = construct;
  return (
    clausesOf(directive, 'default').every(({ sharing }) => sharing === 'shared') ||
    constructOf(directive).listed.shared.includes(variable)
  );
}

export function declaredIn(root: Node): Variable[] {
  const variables: Variable[] = [];
  walk(root, (node) => void (node.kind === 'declaration' && variables.push(...node.variables)));
  return variables;
}

function argumentValue({ type }: Variable, position: number): Value {
  const term: Term = { kind: 'argument', position };
  if (type.kind === 'pointer') return pointerValue(term);
  return type.kind === 'integer' ? { term: type.size === 8 ? term : fit(term, type) } : UNKNOWN;
}

const namesCache = new WeakMap<FunctionDefinition, ReadonlySet<string>>();

function localNames(definition: FunctionDefinition): ReadonlySet<string> {
  const known = namesCache.get(definition);
  if (known) return known;
  const variables = [...definition.parameters, ...declaredIn(definition.body)];
  const names = new Set(variables.map(({ name }) => name));
  namesCache.set(definition, names);
  return names;
}

/** Works out effects within the OpenMP constructs that enclose a point of a function. */
export class EffectFinder {
  constructor(
    private readonly program: CallGraph,
    private readonly exposure: Exposure,
    /** Collects the calls that leave for good, which the effects do not cover. */
    private readonly departures: Set<Call>,
    private readonly constructs: readonly DirectiveStatement[] = [],
  ) {}

  inside(construct: DirectiveStatement): EffectFinder {
    return new EffectFinder(this.program, this.exposure, this.departures, [
      ...this.constructs,
      construct,
    ]);
  }

  ofStatement(statement: Statement): Effects {
    // The barrier of a worksharing construct comes at its end, after all its accesses.
    const endsInBarrier =
      statement.kind === 'directive' && constructOf(statement.directive).isWorksharing;
    return this.followPostponing(statement, (state) => {
      state.racy = synchronises((endsInBarrier && statement.body) || statement);
      state.certain = ['expression', 'declaration', 'return'].includes(statement.kind);
      followBody(state, statement);
    });
  }

  ofExpression(expression: Expression): Effects {
    return this.followPostponing(expression, (state) => {
      state.racy = synchronises(expression);
      state.certain = true;
      followValue(state, expression);
    });
  }

  /** Of an expression apart from `calls`. They hold before and after each call, in whatever order it is evaluated. */
  around(expression: Expression, calls: readonly Call[]): Effects {
    const follow = (state: HostState): void => {
      state.racy = synchronises(expression);
      state.forgetChangesOf(expression);
      followValue(state, expression);
    };
    return this.follow(expression, follow, new Map(calls.map((call) => [call, 'wholly'])));
  }

  /** Of a call's operands. If its callee lies `outside`, also of that, unless it makes its own checks. */
  ofCall(call: Call, outside: boolean): Effects {
    return this.follow(call, (state) => {
      const operands = childrenOf(call).filter(isExpression);
      state.racy = operands.some((operand) => synchronises(operand));
      state.certain = true;
      // Arguments are evaluated in any order.
      if (operands.length > 2) operands.forEach((operand) => state.forgetChangesOf(operand));
      const values = followArguments(state, call);
      if (outside) followOutsideCall(state, call, values, true);
    });
  }

  /** Of a statement apart from `calls`: for a check before it, and for one as each call returns. */
  aroundHidden(statement: Statement, calls: readonly Call[]): [Effects, Effects] {
    const skipped: SkippedCalls = new Map(calls.map((call) => [call, 'but for arguments']));
    const declared = declaredIn(statement);
    const surroundings = this.surroundingsOf(statement);
    const isHidden = (name: string): boolean => declared.some((each) => each.name === name);
    const inside: Surroundings = {
      ...surroundings,
      canName: (variable) => !isHidden(variable.name) && surroundings.canName(variable),
    };
    const followRest = (state: HostState): void => {
      // It runs in the middle of the statement, where no assignment says what a variable holds.
      for (const variable of mentionsOf(statement).changed) state.lend(variable);
      for (const variable of declared.filter(isAutomatic)) state.fresh.add(variable);
      for (const part of continuationOf(statement, new Set(calls))) followBody(state, part);
    };
    return [
      this.follow(statement, (state) => followBody(state, statement), skipped),
      this.follow(statement, followRest, skipped, inside),
    ];
  }

  /** Of a whole function, for code at the end of the file. */
  summaryOf(definition: FunctionDefinition): Effects {
    const { program, exposure } = this;
    const { unit } = program;
    if (synchronises(definition.body)) return ANY_EFFECTS;
    const atEnd: Surroundings = {
      program,
      exposure,
      canName: (variable) =>
        unit.findVariable(variable.name) === variable &&
        !unit.macros.has(variable.name) &&
        !isThreadStatic(variable),
      canCall: (callee) => this.isAtFileScope(callee),
      isOwn: isAutomatic,
      isInRegion: false,
    };
    const values = definition.parameters.map(argumentValue);
    const follow = (state: HostState): void => {
      state.callsOut = true;
      followDefinition(state, definition, values);
    };
    return this.followPostponing(definition.body, follow, atEnd);
  }

  ofClauses(construct: DirectiveStatement): Effects {
    return this.follow(construct, (state) => followDirective(state, construct));
  }

  /** What a translated loop's site and its OpenMP path touch that the loop's footprint leaves out. */
  ofSite(
    site: DirectiveStatement,
    { inputs }: ParallelLoop,
    evaluated: readonly Expression[] = [],
  ): Effects {
    return this.follow(site, (state) => {
      followDirective(state, site);
      for (const expression of evaluated) followValue(state, expression);
      const others = new Set(reachedFrom(site).flatMap(({ used }) => [...used]));
      const changed = changedBy(site);
      for (const { source } of inputs) {
        if (source.kind === 'expression') followValue(state, source.expression);
        if (source.kind === 'address' && source.declaration.kind === 'variable')
          others.delete(source.declaration);
      }
      for (const variable of others) {
        const automatic = variable.storage === 'automatic';
        const unborn = automatic && !this.program.unit.isVisible(variable, site.span);
        const copied = constructOf(site.directive).listed.private.includes(variable);
        if (!unborn && !copied)
          touchVariable(state, changed.has(variable) ? 'write' : 'read', variable);
      }
    });
  }

  private ownerOf(span: Node['span']): FunctionDefinition | undefined {
    return this.program.unit.functions.find(
      ({ definition }) => definition && startsIn(definition.body.span, span),
    )?.definition;
  }

  private isAtFileScope(callee: FunctionDeclaration): boolean {
    const { name, attributes, span } = callee;
    return (
      !attributes.has('implicit') && !this.program.unit.macros.has(name) && !this.ownerOf(span)
    );
  }

  private surroundingsOf(root: Node): Surroundings {
    const { program, exposure, constructs } = this;
    const { unit } = program;
    const region = constructs.findLast(isParallelRegion);
    const canName = (variable: Variable): boolean =>
      unit.isVisible(variable, root.span) &&
      !unit.macros.has(variable.name) &&
      constructs.every((construct) => passesInto(construct, variable));
    const isOwn = (variable: Variable): boolean =>
      isAutomatic(variable) &&
      (!region ||
        startsIn(region.span, variable.span) ||
        constructOf(region.directive).privatised.includes(variable));
    const canCall = (callee: FunctionDeclaration): boolean => {
      const { name, attributes, span } = callee;
      if (span.start >= root.span.start || attributes.has('implicit') || unit.macros.has(name))
        return false;
      if (mentionsOf(root).functions.has(callee)) return true;
      const owner = this.ownerOf(root.span);
      return this.isAtFileScope(callee) && owner !== undefined && !localNames(owner).has(name);
    };
    return { program, exposure, canName, canCall, isOwn, isInRegion: region !== undefined };
  }

  /** For code that one check covers from its start to its end. */
  private followPostponing(
    root: Node,
    follow: (state: HostState) => void,
    surroundings?: Surroundings,
  ): Effects {
    let [mayPostpone, branches] = [false, [] as Statement[]];
    const followAll = (state: HostState): void => {
      follow(state);
      ({ mayPostpone } = state);
    };
    const followCommon = (state: HostState): void => {
      state.postponed = branches = [];
      follow(state);
    };
    const effects = this.follow(root, followAll, undefined, surroundings);
    if (!mayPostpone) return effects;
    const common = this.follow(root, followCommon, undefined, surroundings);
    return isWorthPostponing(effects, common)
      ? { ...common, postponed: { effects, branches } }
      : effects;
  }

  private follow(
    root: Node,
    follow: (state: HostState) => void,
    skipped?: SkippedCalls,
    surroundings = this.surroundingsOf(root),
    callsOut = false,
  ): Effects {
    const state = new HostState(surroundings, root, skipped);
    state.callsOut = callsOut;
    follow(state);
    const effects = state.footprint.finish();
    if (effects.anywhere === 'write') return effects;
    const assigned = [...state.values.keys()].filter(
      (variable) =>
        !isAutomatic(variable) && variable.type.kind !== 'floating' && !this.exposure.has(variable),
    );
    const calls = effects.requests.some(({ kind }) => kind === 'call');
    if (calls && !state.callsOut && assigned.length > 0)
      return this.follow(root, follow, skipped, surroundings, true);
    for (const call of state.departures) this.departures.add(call);
    return calls || state.callsOut ? { ...effects, assigned } : effects;
  }
}
