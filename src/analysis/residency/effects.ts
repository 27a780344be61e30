// The effects of a piece of host code, as a check that stands just before it can state them.
import { clausesOf } from '../../frontend/tree/directive.js';
import type { Expression, Statement, Variable } from '../../frontend/tree/tree.js';
import { childrenOf, isExpression, type Node } from '../../frontend/tree/walk.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { Exposure } from './exposure.js';
import { followValue } from './follow-expressions.js';
import { followBody, followDirective, touchVariable } from './follow-statements.js';
import { HostState } from './host-state.js';
import type { CallGraph } from './program.js';
import type { Effects } from './terms.js';
import { constructOf, isParallelRegion, type DirectiveStatement } from '../../openmp/construct.js';
import { changedBy, reachedFrom, synchronises, type Call } from '../../openmp/mentions.js';
import { isAutomatic } from '../../openmp/thread-ownership.js';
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
    return this.follow(statement, (state) => {
      state.racy = synchronises((endsInBarrier && statement.body) || statement);
      state.certain = statement.kind === 'expression';
      followBody(state, statement);
    });
  }

  ofExpression(expression: Expression): Effects {
    return this.follow(expression, (state) => {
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
    return this.follow(expression, follow, new Set(calls));
  }

  ofArguments(call: Call): Effects {
    return this.follow(call, (state) => {
      const operands = childrenOf(call).filter(isExpression);
      state.racy = operands.some((operand) => synchronises(operand));
      // Arguments are evaluated in any order.
      if (operands.length > 2) operands.forEach((operand) => state.forgetChangesOf(operand));
      for (const operand of operands) followValue(state, operand);
    });
  }

  ofClauses(construct: DirectiveStatement): Effects {
    return this.follow(construct, (state) => followDirective(state, construct));
  }

  /** What a translated loop's site and its OpenMP path touch that the loop's footprint leaves out. */
  ofSite(site: DirectiveStatement, { inputs }: ParallelLoop): Effects {
    return this.follow(site, (state) => {
      followDirective(state, site);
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

  private follow(
    root: Node,
    follow: (state: HostState) => void,
    skipped?: ReadonlySet<Call>,
  ): Effects {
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
    const state = new HostState(
      { program, exposure, canName, isOwn, isInRegion: region !== undefined },
      root,
      skipped,
    );
    follow(state);
    const effects = state.footprint.finish();
    if (effects.anywhere !== 'write')
      for (const call of state.departures) this.departures.add(call);
    return effects;
  }
}
